/* mirasink-source: waits for one sink to dial it, streams, and exits when that session, or with
 * --again the next, ends. */
#include <errno.h>
#include <gst/gst.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "base/loop.h"
#include "source/discovery.h"
#include "source/mice-client.h"
#include "source/restarter.h"
#include "source/rtsp-server.h"

#define EXIT_USAGE 2

typedef struct {
    SourceOptions options;
    sd_event *loop;
    OwnedFd listener;
    Watch watch;
    MiceClient *mice_client;
    RtspServer *rtsp_server;
    Restarter *restarter; /* with --again */
    unsigned sessions;
    bool is_stopping;
} Source;

static void on_finished(void *data, const char *failure) {
    Source *source = data;
    if (failure)
        log_error("%s", failure);
    sd_event_exit(source->loop, failure ? EXIT_FAILURE : EXIT_SUCCESS);
}

static void on_session_over(void *data, const char *failure) {
    Source *source = data;
    if (failure || source->is_stopping || !source->restarter || source->sessions > 1)
        on_finished(source, failure);
    else
        restarter_begin(source->restarter, source->options.again == AGAIN_ASK);
}

static void on_stop_signal(void *data) {
    Source *source = data;
    source->is_stopping = true;
    if (source->rtsp_server)
        rtsp_server_end(source->rtsp_server);
    else
        on_finished(source, NULL);
}

static void drop_rtsp_server(void *data) {
    Source *source = data;
    g_clear_pointer(&source->rtsp_server, rtsp_server_free);
}

static void on_connection(void *data) {
    Source *source = data;
    OwnedFd connection = accept4(source->listener, NULL, NULL, SOCK_CLOEXEC);
    if (connection < 0)
        return;
    if (source->rtsp_server) {
        fd_close(&connection);
        return;
    }
    g_autoptr(GError) error = NULL;
    if (++source->sessions > 1 || source->options.again == AGAIN_NEVER) {
        watch_deinit(&source->watch);
        fd_close(&source->listener);
    } else if (!(source->restarter = restarter_new(connection,
                                                   &(RestarterCallbacks){.clear = drop_rtsp_server,
                                                                         .failed = on_finished,
                                                                         .data = source},
                                                   &error))) {
        log_warning("--again: %s", error->message);
    }
    setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    source->rtsp_server = rtsp_server_new(connection, &source->options, on_session_over, source);
}

/* A session ends through RTSP, or by losing it. */
static void on_sink_stopped(void *data) {
    Source *source = data;
    if (!source->rtsp_server)
        on_finished(source, "the sink has turned us away; its log says why");
}

static int serve(Source *source) {
    Address *address = &source->options.listen;
    g_autoptr(GError) error = NULL;
    if (address_port(&source->options.sink))
        source->mice_client =
            mice_client_new(&source->options.sink, on_sink_stopped, source, &error);
    if (error) {
        log_error("%s", error->message);
        return EXIT_FAILURE;
    }
    if (source->mice_client)
        *address = mice_client_local_address(source->mice_client);
    g_autofree char *name = address_format(address);
    source->listener =
        socket(address->any.sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (source->listener < 0 ||
        setsockopt(source->listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) < 0 ||
        bind(source->listener, &address->any, address_size(address)) < 0 ||
        listen(source->listener, 1) < 0) {
        log_error("cannot listen on %s: %s; choose another with --listen", name, g_strerror(errno));
        return EXIT_FAILURE;
    }
    if (source->mice_client && address_of_socket(address, source->listener))
        mice_client_announce(source->mice_client, address_port(address));
    else
        log_info("waiting for a sink on %s", name);
    watch_init(&source->watch, source->listener, EPOLLIN, on_connection, source);
    return sd_event_loop(source->loop) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv) {
    log_init("mirasink-source");
    Source source = {.listener = -1};
    g_autoptr(GError) error = NULL;
    int status = EXIT_SUCCESS;
    if (!source_options_parse(&source.options, argc, argv, &error)) {
        log_error("%s", error->message);
        status = EXIT_USAGE;
    } else if (source.options.print_version) {
        puts("mirasink-source " MIRASINK_VERSION);
    } else if (source.options.discover) {
        source.loop = loop_new(on_stop_signal, &source);
        if (!discovery_run(source.loop, &error)) {
            log_error("%s", error->message);
            status = EXIT_FAILURE;
        }
    } else {
        source.loop = loop_new(on_stop_signal, &source);
        gst_init(NULL, NULL);
        status = serve(&source);
    }
    g_clear_pointer(&source.mice_client, mice_client_free);
    g_clear_pointer(&source.restarter, restarter_free);
    g_clear_pointer(&source.rtsp_server, rtsp_server_free);
    watch_deinit(&source.watch);
    fd_close(&source.listener);
    sd_event_unref(source.loop);
    g_free(source.options.file);
    g_free(source.options.voice);
    return status;
}
