/* Only whole packets go on, so that half of one is never joined to the next connection's first. */
#include "link/net/stream-proxy.h"

#include <errno.h>
#include <string.h>

#include "lib/media/rtp.h"
#include "link/net/dial.h"

#define BUFFER_SIZE 65536

struct StreamProxy {
    LoopCallback closed;
    void *data;
    OwnedFd connection, ours, theirs;
    Watch watch; /* the player while `whole` is not 0, and otherwise the connection */
    bool waits_for_player;
    size_t size, whole; /* what has been read, and how much of that may go on */
    uint8_t bytes[BUFFER_SIZE];
};

static void on_ready(void *data);

static void renew_watch(StreamProxy *proxy) {
    watch_deinit(&proxy->watch);
    proxy->waits_for_player = proxy->whole > 0;
    if (proxy->waits_for_player)
        watch_init(&proxy->watch, proxy->ours, EPOLLOUT, on_ready, proxy);
    else if (proxy->connection >= 0)
        watch_init(&proxy->watch, proxy->connection, EPOLLIN, on_ready, proxy);
}

/* Returns false if the connection has ended. */
static bool read_source(StreamProxy *proxy) {
    ssize_t count = recv(proxy->connection, proxy->bytes + proxy->size, BUFFER_SIZE - proxy->size,
                         MSG_DONTWAIT);
    if (count <= 0)
        return count < 0 && (errno == EAGAIN || errno == EINTR);
    proxy->size += (size_t)count;
    for (size_t size = 1; size > 0;) {
        const uint8_t *packet = NULL;
        proxy->whole +=
            rtp_unframe(proxy->bytes + proxy->whole, proxy->size - proxy->whole, &packet, &size);
    }
    return true;
}

static void write_player(StreamProxy *proxy) {
    ssize_t count = send(proxy->ours, proxy->bytes, proxy->whole, MSG_DONTWAIT | MSG_NOSIGNAL);
    size_t done = count >= 0 ? (size_t)count : errno == EAGAIN ? 0 : proxy->whole;
    proxy->size -= done;
    proxy->whole -= done;
    memmove(proxy->bytes, proxy->bytes + done, proxy->size);
}

static void on_ready(void *data) {
    StreamProxy *proxy = data;
    if (!proxy->waits_for_player && !read_source(proxy)) {
        stream_proxy_take(proxy, -1);
        proxy->closed(proxy->data);
        return;
    }
    if (proxy->whole > 0)
        write_player(proxy);
    if (proxy->waits_for_player != (proxy->whole > 0))
        renew_watch(proxy);
}

StreamProxy *stream_proxy_new(LoopCallback closed, void *data) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) < 0)
        return NULL;
    shutdown(pair[1], SHUT_WR);
    StreamProxy *proxy = g_new(StreamProxy, 1);
    *proxy = (StreamProxy){
        .closed = closed, .data = data, .connection = -1, .ours = pair[0], .theirs = pair[1]};
    return proxy;
}

void stream_proxy_free(StreamProxy *proxy) {
    watch_deinit(&proxy->watch);
    fd_close(&proxy->connection);
    fd_close(&proxy->ours);
    fd_close(&proxy->theirs);
    g_free(proxy);
}

void stream_proxy_take(StreamProxy *proxy, OwnedFd connection) {
    watch_deinit(&proxy->watch);
    fd_close(&proxy->connection);
    proxy->connection = connection;
    proxy->size = proxy->whole;
    /* We send nothing on it, so only TCP's keep-alive can tell that the other end is gone. */
    if (connection >= 0)
        dial_tune(connection);
    renew_watch(proxy);
}

bool stream_proxy_is_connected(const StreamProxy *proxy) {
    return proxy->connection >= 0;
}

int stream_proxy_socket(const StreamProxy *proxy) {
    return proxy->theirs;
}
