#include "commands-live.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "base/bus-names.h"
#include "base/error.h"
#include "base/text.h"
#include "base/usec.h"
#include "client.h"
#include "output.h"

#define TS_PACKET_SIZE 188

static volatile sig_atomic_t interrupted;

static void on_signal(int number) {
    interrupted = true;
}

/* Sets the end that the argument asks for, which may be NULL. */
static bool begin(const char *seconds, Usec *end, GError **error) {
    unsigned count = 0;
    if (seconds && !text_to_unsigned(seconds, 10, G_MAXINT, &count))
        return bad_argument(error, "\"%s\" is not a number of seconds", seconds);
    *end = seconds ? usec_now() + SECONDS(count) : USEC_NEVER;
    const struct sigaction action = {.sa_handler = on_signal,
                                     .sa_flags = SA_RESTART | SA_RESETHAND};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    return true;
}

bool run_monitor(const Invocation *invocation, GError **error) {
    Usec end = 0;
    g_autoptr(GVariant) last = NULL;
    if (!begin(invocation->arguments[0], &end, error))
        return false;
    do {
        g_autoptr(GVariant) status = client_status(invocation->bus, error);
        if (!status && interrupted)
            g_clear_error(error);
        if (!status)
            return interrupted;
        if (!last || !g_variant_equal(last, status)) {
            if (invocation->json)
                output_json(status);
            else
                output_monitor_line(status, last);
        }
        g_clear_pointer(&last, g_variant_unref);
        last = g_steal_pointer(&status);
        if (fflush(stdout) != 0)
            return error_set(error, "cannot write: %s", g_strerror(errno));
        client_wait(invocation->bus);
    } while (!interrupted && usec_now() < end);
    return true;
}

/* Returns false if the file fails. It stops between packets, so that the file ends with a whole
 * one. */
static bool copy_stream(int stream, FILE *file, Usec end, uint64_t *size, bool *was_closed) {
    char bytes[256 * TS_PACKET_SIZE];
    size_t held = 0;
    while (!interrupted && usec_now() < end && !*was_closed) {
        if (poll(&(struct pollfd){stream, POLLIN, 0}, 1, 100) <= 0)
            continue;
        ssize_t count = read(stream, bytes + held, sizeof bytes - held);
        *was_closed = count <= 0;
        held += (size_t)MAX(count, 0);
        size_t whole = held - held % TS_PACKET_SIZE;
        if (fwrite(bytes, 1, whole, file) != whole || fflush(file) != 0)
            return false;
        memmove(bytes, bytes + whole, held -= whole);
        *size += whole;
    }
    return true;
}

static bool is_still_playing(sd_bus *bus) {
    g_autoptr(GVariant) status = client_status(bus, NULL);
    g_autoptr(GVariant) session = status ? g_variant_lookup_value(status, "Session", NULL) : NULL;
    const char *state = NULL;
    return session && g_variant_lookup(session, "State", "&s", &state) && text_is(state, "playing");
}

bool run_record(const Invocation *invocation, GError **error) {
    const char *path = invocation->arguments[0];
    Usec end = 0;
    int stream = -1;
    if (!begin(invocation->arguments[1], &end, error))
        return false;
    g_autoptr(sd_bus_message) reply =
        client_call(invocation->bus, BUS_SINK_INTERFACE, "Record", NULL, error);
    if (!reply)
        return false;
    if (sd_bus_message_read(reply, "h", &stream) <= 0)
        return error_set(error, "the answer holds no stream");

    uint64_t size = 0;
    bool was_closed = false;
    FILE *file = command_open_output(path);
    bool written = file && copy_stream(stream, file, end, &size, &was_closed);
    if (!command_close_output(file, written, path, error))
        return false;
    if (was_closed && is_still_playing(invocation->bus))
        return error_set(error, "record: %s did not keep up with the stream; use a faster disk",
                         path);
    if (size == 0)
        return error_set(error, "record: no IDR came, so %s is empty; record for longer", path);
    command_print_file(invocation, path, size);
    return true;
}
