#include "sink/session/stream-listener.h"

#include "base/loop.h"

#define BACKLOG 4

struct StreamListener {
    OwnedFd socket;
    Address source;
    void (*connected)(void *data, OwnedFd socket);
    void *data;
    Watch watch;
};

static void on_readable(void *data) {
    const StreamListener *listener = data;
    Address peer = {0};
    g_auto(OwnedFd) fd =
        accept4(listener->socket, &peer.any, &(socklen_t){sizeof peer}, SOCK_CLOEXEC);
    if (fd >= 0 && address_same_host(&peer, &listener->source))
        listener->connected(listener->data, g_steal_fd(&fd));
}

StreamListener *stream_listener_new(const Address *local, const Address *source,
                                    void (*connected)(void *data, OwnedFd socket), void *data) {
    g_auto(OwnedFd) fd =
        socket(local->any.sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) < 0 ||
        bind(fd, &local->any, address_size(local)) < 0 || listen(fd, BACKLOG) < 0)
        return NULL;
    StreamListener *listener = g_new(StreamListener, 1);
    *listener = (StreamListener){
        .socket = g_steal_fd(&fd), .source = *source, .connected = connected, .data = data};
    watch_init(&listener->watch, listener->socket, EPOLLIN, on_readable, listener);
    return listener;
}

void stream_listener_free(StreamListener *listener) {
    watch_deinit(&listener->watch);
    fd_close(&listener->socket);
    g_free(listener);
}
