/* The daemon keeps what a slow disk has not taken yet, and decides where a recording ends. So these
 * commands only pass bytes on, until there are no more. */
#include "commands-record.h"

#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <signal.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "base/bus-names.h"
#include "base/error.h"
#include "base/file.h"
#include "base/log.h"
#include "base/text.h"
#include "client.h"
#include "output-file.h"
#include "output.h"

#define MAX_MESSAGE 2000
#define BYTES_IN_MB 1e6

G_DEFINE_AUTOPTR_CLEANUP_FUNC(json_t, json_decref)

static volatile sig_atomic_t report_socket = -1;

static void print_file(const Invocation *invocation, const char *path, uint64_t size) {
    g_autofree char *name = g_filename_display_name(path);
    g_autoptr(GVariant) result = g_variant_ref_sink(
        g_variant_new_parsed("{'File': <%s>, 'Bytes': <%t>}", name, (guint64)size));
    if (invocation->json && strcmp(path, "-") != 0)
        output_json(result);
}

bool run_snapshot(const Invocation *invocation, GError **error) {
    const char *path = invocation->arguments[0];
    const char *format = output_file_picture_format(path, error);
    g_autoptr(sd_bus_message) reply =
        format ? client_call(invocation->bus, BUS_SINK_INTERFACE, "SnapshotAs",
                             g_variant_new("(s)", format), error)
               : NULL;
    const void *image = NULL;
    size_t size = 0;
    if (!reply)
        return false;
    if (sd_bus_message_read_array(reply, 'y', &image, &size) < 0)
        return error_set(error, "the answer holds no picture");
    g_auto(OwnedFd) file = output_file_open(path, error);
    if (file < 0 || !output_file_write(file, image, size, path, error) ||
        !output_file_finish(file, path, error))
        return false;
    print_file(invocation, path, size);
    return true;
}

static void on_signal(int number) {
    int saved = errno;
    shutdown(report_socket, SHUT_WR);
    errno = saved;
}

/* A second signal ends the program at once. */
static void stop_on_signal(int report) {
    const struct sigaction action = {.sa_handler = on_signal,
                                     .sa_flags = SA_RESTART | SA_RESETHAND};
    report_socket = report;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

static bool ask_for_stream(const Invocation *invocation, OwnedFd *stream, OwnedFd *report,
                           GError **error) {
    const char *length = invocation->arguments[1];
    unsigned seconds = 0;
    if (length && (!text_to_unsigned(length, 10, G_MAXINT, &seconds) || seconds == 0))
        return bad_argument(error, "\"%s\" is not a number of seconds", length);
    g_autoptr(sd_bus_message) reply =
        client_call(invocation->bus, BUS_SINK_INTERFACE, "RecordCast",
                    g_variant_new("(bu)", invocation->waits, seconds), error);
    int sockets[2];
    if (!reply)
        return false;
    if (sd_bus_message_read(reply, "hh", &sockets[0], &sockets[1]) <= 0)
        return error_set(error, "the answer holds no stream");
    *stream = fcntl(sockets[0], F_DUPFD_CLOEXEC, 0);
    *report = fcntl(sockets[1], F_DUPFD_CLOEXEC, 0);
    return true;
}

static bool copy_stream(int stream, int file, const char *path, uint64_t *size, GError **error) {
    char bytes[65536];
    g_autoptr(GError) cause = NULL;
    for (ssize_t count; (count = read(stream, bytes, sizeof bytes)) > 0; *size += (uint64_t)count)
        if (!output_file_write(file, bytes, (size_t)count, path, &cause))
            return error_set(error, "record: %s, so all after its first %.1f MB is missing",
                             cause->message, (double)*size / BYTES_IN_MB);
    return true;
}

/* All up to the end, or as much as a message may have. */
static char *read_text(int fd) {
    char *text = g_malloc0(MAX_MESSAGE + 1);
    size_t size = 0;
    for (ssize_t count; (count = read(fd, text + size, MAX_MESSAGE - size)) > 0;)
        size += (size_t)count;
    return g_strchomp(text);
}

/* It outlives a signal to our process group, and then finishes the file. */
static void leave_group(void *unused) {
    setpgid(0, 0);
}

static bool convert_stream(int stream, int file, const char *format, uint64_t *size,
                           GError **error) {
    const int result_fd = 3;
    int result[2];
    if (pipe2(result, O_CLOEXEC) < 0)
        return error_set(error, "record: %s", g_strerror(errno));
    g_auto(OwnedFd) from_muxer = result[0];
    g_auto(OwnedFd) muxers_end = result[1];
    g_autofree char *program = file_find_sibling("mirasink-player");
    GPid muxer = 0;
    if (!g_spawn_async_with_pipes_and_fds(NULL, (const char *[]){program, "--mux", format, NULL},
                                          NULL, G_SPAWN_DO_NOT_REAP_CHILD, leave_group, NULL,
                                          stream, file, -1, &muxers_end, &result_fd, 1, &muxer,
                                          NULL, NULL, NULL, error))
        return false;
    fd_close(&muxers_end);
    g_autofree char *said = read_text(from_muxer);
    g_autofree char *cause = text_clean(said, MAX_MESSAGE);
    int status = 0;
    waitpid(muxer, &status, 0);
    struct stat written = {0};
    fstat(file, &written);
    *size = (uint64_t)written.st_size;
    if (*cause)
        return error_set(error, "record: %s", cause);
    return status == 0 ||
           error_set(error,
                     "record: the muxer has died, so all after the first %.1f MB is missing; "
                     "record to .ts, and report it",
                     (double)*size / BYTES_IN_MB);
}

static bool check_report(int report, uint64_t size, GError **error) {
    g_autofree char *text = read_text(report);
    g_autoptr(json_t) json = json_loads(text, 0, NULL);
    const char *failure = NULL;
    json_int_t lost = 0;
    if (json_unpack(json, "{sssI}", "failure", &failure, "packets_lost", &lost) < 0)
        return error_set(error,
                         "record: mirasinkd has died, so all after the first %.1f MB is missing; "
                         "see its log",
                         (double)size / BYTES_IN_MB);
    if (lost > 0)
        log_warning("record: %lld packets never reached the sink, so the recording shows the same "
                    "damage as the screen did",
                    (long long)lost);
    return !*failure || error_set(error, "%s", failure);
}

bool run_record(const Invocation *invocation, GError **error) {
    const char *path = invocation->arguments[0];
    const char *format = output_file_video_format(path, error);
    g_auto(OwnedFd) stream = -1;
    g_auto(OwnedFd) report = -1;
    if (!format || !ask_for_stream(invocation, &stream, &report, error))
        return false;
    g_auto(OwnedFd) file = output_file_open(path, error);
    if (file < 0)
        return false;
    stop_on_signal(report);
    uint64_t size = 0;
    if (!(text_is(format, "ts") ? copy_stream(stream, file, path, &size, error)
                                : convert_stream(stream, file, format, &size, error)) ||
        !output_file_finish(file, path, error) || !check_report(report, size, error))
        return false;
    print_file(invocation, path, size);
    return true;
}
