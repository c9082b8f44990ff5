/* mirasink-player: owns the screen and the sound for mirasinkd, which gives it one end of a socket,
 * as its parent or when asked. It ends when that socket closes. */
#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <systemd/sd-daemon.h>

#include "base/language.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/player-protocol.h"
#include "base/text.h"
#include "player/attach.h"
#include "player/audio/sound-worker.h"
#include "player/muxer/muxer.h"
#include "player/service.h"
#include "player/setup/startup.h"
#include "player/speed/trial.h"

/* This process decodes video from an untrusted peer, so it keeps none of the daemon's
 * capabilities. */
static bool drop_capabilities(void) {
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 && syscall(SYS_capset, &header, none) == 0;
}

typedef struct {
    sd_event *loop;
    Attacher *attacher;
    sd_bus *bus;
    Service *service;
} Program;

static void on_stop_signal(void *data) {
    const Program *program = data;
    sd_event_exit(program->loop, EXIT_SUCCESS);
}

static int on_hang_up(sd_bus_message *message, void *program, sd_bus_error *error) {
    on_stop_signal(program);
    return 0;
}

static int connect_to_daemon(Program *program, int fd) {
    int result = sd_bus_new(&program->bus);
    if (result >= 0)
        result = sd_bus_set_fd(program->bus, fd, fd);
    if (result >= 0)
        result = sd_bus_set_trusted(program->bus, true);
    if (result >= 0)
        result = sd_bus_start(program->bus);
    if (result >= 0)
        result = sd_bus_match_signal(program->bus, NULL, NULL, NULL, "org.freedesktop.DBus.Local",
                                     "Disconnected", on_hang_up, program);
    return result < 0 ? result
                      : sd_bus_attach_event(program->bus, program->loop, SD_EVENT_PRIORITY_NORMAL);
}

static void on_socket(void *data, OwnedFd socket) {
    Program *program = data;
    g_clear_pointer(&program->attacher, attacher_free);
    int result = socket < 0 ? -ENOTCONN : connect_to_daemon(program, socket);
    program->service = result < 0 ? NULL : service_new(program->bus);
    if (!program->service) {
        log_error("cannot talk to mirasinkd (%s); check that the bus is running",
                  g_strerror(-result));
        sd_event_exit(program->loop, EXIT_FAILURE);
    }
}

typedef struct {
    int fd;
    char *attach, *muxed, *tried[WFD_VIDEO_CODECS];
} Options;

static void options_clear(Options *options) {
    g_free(options->attach);
    g_free(options->muxed);
    g_free(options->tried[WFD_H264]);
    g_free(options->tried[WFD_H265]);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Options, options_clear)

static int try_decoder(Program *program, int fd, const char *decoder, WfdVideoCodec codec) {
    if (!startup_finish(NULL, NULL))
        return EXIT_FAILURE;
    Trial trial = trial_run(decoder, codec);
    int result = connect_to_daemon(program, fd);
    if (result >= 0)
        result = player_emit(program->bus, "Speed",
                             FIELDS(NAMED("pictures-per-second", "d", trial.pictures_per_second),
                                    NAMED("busy", "d", trial.busy)));
    sd_bus_flush_close_unref(program->bus);
    return result < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int run(const Options *options) {
    Program program = {0};
    g_autoptr(sd_event) loop = program.loop = loop_new(on_stop_signal, &program);
    for (WfdVideoCodec codec = 0; codec < WFD_VIDEO_CODECS; codec++)
        if (options->tried[codec])
            return try_decoder(&program, options->fd, options->tried[codec], codec);
    startup_update_registry();
    if (options->attach)
        program.attacher = attacher_new(text_is(options->attach, "system"), on_socket, &program);
    else
        on_socket(&program, options->fd);
    sd_notify(false, "READY=1");
    int status = sd_event_loop(loop);
    g_clear_pointer(&program.attacher, attacher_free);
    g_clear_pointer(&program.service, service_free);
    sd_bus_flush_close_unref(program.bus);
    return status == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv) {
    log_init("mirasink-player");
    language_init();
    g_auto(Options) options = {.fd = -1};
    gboolean version = FALSE;
    const GOptionEntry entries[] = {
        {"attach", 0, 0, G_OPTION_ARG_FILENAME, &options.attach,
         "Offer this screen to the mirasinkd on that bus", "system|session"},
        {"bus-fd", 0, G_OPTION_FLAG_HIDDEN, G_OPTION_ARG_INT, &options.fd, NULL, NULL},
        {"mux", 0, G_OPTION_FLAG_HIDDEN, G_OPTION_ARG_FILENAME, &options.muxed, NULL, NULL},
        {"try-h264", 0, G_OPTION_FLAG_HIDDEN, G_OPTION_ARG_FILENAME, &options.tried[WFD_H264], NULL,
         NULL},
        {"try-h265", 0, G_OPTION_FLAG_HIDDEN, G_OPTION_ARG_FILENAME, &options.tried[WFD_H265], NULL,
         NULL},
        {"version", 0, 0, G_OPTION_ARG_NONE, &version, "Print the version", NULL},
        G_OPTION_ENTRY_NULL,
    };
    g_autoptr(GOptionContext) context = g_option_context_new("- the screen and sound of mirasinkd");
    g_option_context_add_main_entries(context, entries, NULL);
    g_autoptr(GError) error = NULL;
    if (g_option_context_parse(context, &argc, &argv, &error) && version) {
        puts("mirasink-player " MIRASINK_VERSION);
        return EXIT_SUCCESS;
    }
    bool has_task = options.muxed || options.tried[WFD_H264] || options.tried[WFD_H265] ||
                    text_is(options.attach, "system") || text_is(options.attach, "session") ||
                    (!options.attach && fcntl(options.fd, F_SETFD, FD_CLOEXEC) == 0);
    if (error || !has_task) {
        log_error("%s",
                  error
                      ? error->message
                      : "mirasinkd starts this program; run that instead, or use --attach=system");
        return 2;
    }
    if (!drop_capabilities()) {
        log_error("cannot give up capabilities");
        return EXIT_FAILURE;
    }
    int status = options.muxed ? muxer_main(options.muxed) : run(&options);
    /* The libraries must not be taken down under a thread that still waits in one. */
    if (!sound_worker_stop()) {
        fflush(stdout);
        _exit(status);
    }
    return status;
}
