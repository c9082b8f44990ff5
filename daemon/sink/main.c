/* mirasinkd: owns the network side of the receiver, and runs mirasink-player for the rest. */
#include <stdio.h>
#include <stdlib.h>

#include "base/bus-names.h"
#include "base/log.h"
#include "base/time-slice.h"
#include "sink/api/bus.h"
#include "sink/api/service-status.h"
#include "sink/config/options.h"
#include "sink/screen/banners.h"
#include "sink/screen/notices.h"

#define EXIT_USAGE 2

static void on_stop_signal(void *sink) {
    sink_shut_down(*(Sink **)sink);
}

static int run(const Options *options) {
    g_autoptr(GError) error = NULL;
    Address source;
    if (options->connect &&
        !address_resolve(&source, options->connect, DEFAULT_RTSP_PORT, &error)) {
        log_error("connect: %s", error->message);
        return EXIT_FAILURE;
    }

    time_slice_set(TIME_SLICE_SHORT);
    Sink *for_signals = NULL;
    g_autoptr(sd_event) loop = loop_new(on_stop_signal, &for_signals);
    g_autoptr(Sink) sink = for_signals =
        sink_new(options->config, options->sources.state_dir, options->player_attaches);
    g_autoptr(Admission) admission = admission_new(sink, !options->connect);
    g_autoptr(Notices) notices = options->connect ? NULL : notices_new(admission);
    G_GNUC_UNUSED g_autoptr(Banners) banners = banners_new(sink);
    g_autoptr(Bus) bus = NULL;
    if (options->bus != BUS_NONE)
        bus = bus_new(admission, options->bus == BUS_SYSTEM, &options->sources, &error);
    if (options->bus != BUS_NONE && !bus) {
        log_error("%s", error->message);
        return EXIT_FAILURE;
    }
    G_GNUC_UNUSED g_autoptr(ServiceStatus) service_status = service_status_new(admission);
    if (options->connect) {
        sink->exit_after_session = true;
        sink_connect(sink, &source, SINK_SHORT_DIAL_TIMEOUT, &(Peer){0}, SESSION_INVITED);
    }
    int status = sd_event_loop(loop);
    return status < 0 ? EXIT_FAILURE : status;
}

int main(int argc, char **argv) {
    log_init("mirasinkd");
    g_auto(Options) options = {0};
    g_autoptr(GError) error = NULL;
    if (!options_parse(&options, argc, argv, &error)) {
        log_error("%s", error->message);
        return EXIT_USAGE;
    }
    log_set_level(options.config->log_level);

    if (options.print_version) {
        puts("mirasinkd " MIRASINK_VERSION);
    } else if (options.print_config) {
        g_autofree char *text = config_format(options.config);
        fputs(text, stdout);
    } else {
        return run(&options);
    }
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
