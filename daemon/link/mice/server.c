/* A connection counts for nothing until it has announced a source, and the oldest of those that
 * have not make way for new ones, so idling locks no one out. */
#include "link/mice/server.h"

#include <errno.h>
#include <string.h>

#include "base/error.h"
#include "base/failure.h"
#include "base/log.h"
#include "base/loop.h"
#include "lib/discovery/mice.h"
#include "link/net/dial.h"
#include "link/net/neighbour.h"

#define MAX_SILENT 32
#define MAX_SILENT_FROM_ONE_HOST 4
#define ESTABLISHMENT_TIME SECONDS(30)
#define MESSAGE_TIME SECONDS(3)

typedef struct {
    MiceServer *server;
    OwnedFd fd;
    Watch watch;
} Listener;

struct MiceServer {
    const MiceServerCallbacks *callbacks;
    void *data;
    Listener listeners[2];
    GQueue silent; /* of MiceConnection, oldest first */
    Usec quiet_until;
};

struct MiceConnection {
    MiceServer *server;
    OwnedFd fd;
    Address from;
    Watch watch;
    Timer timer;
    Usec deadline;
    bool announced;
    uint8_t source_id[MICE_ID_SIZE];
    uint8_t unread[MICE_MAX_MESSAGE];
    size_t size;
};

static void free_call(MiceConnection *call) {
    g_queue_remove(&call->server->silent, call);
    watch_deinit(&call->watch);
    timer_deinit(&call->timer);
    fd_close(&call->fd);
    g_free(call);
}

static void complain(MiceServer *server, const Address *from, const char *cause) {
    g_autofree char *host = address_format_host(from);
    if (usec_now() < server->quiet_until) {
        log_debug("lan: %s is cut off: %s", host, cause);
        return;
    }
    server->quiet_until = usec_now() + MSEC(500);
    log_info("lan: %s is cut off: %s", host, cause);
}

static void drop(MiceConnection *call, const char *cause) {
    MiceServer *server = call->server;
    if (call->announced)
        server->callbacks->ended(server->data, call, cause);
    else if (cause)
        complain(server, &call->from, cause);
    free_call(call);
}

static void on_timeout(void *data) {
    MiceConnection *call = data;
    drop(call, call->size ? "its message is too slow" : "no session began within 30 s");
}

static void announce(MiceConnection *call, const MiceMessage *message) {
    MiceServer *server = call->server;
    Peer peer = {0};
    if (!neighbour_identify(&call->from, &peer.address)) {
        drop(call, "it is not on a local network");
        return;
    }
    g_autofree char *host = address_format_host(&call->from);
    g_strlcpy(peer.host, host, sizeof peer.host);
    g_strlcpy(peer.name, message->name, sizeof peer.name);
    Address rtsp = call->from;
    address_set_port(&rtsp, message->rtsp_port);
    memcpy(call->source_id, message->source_id, MICE_ID_SIZE);
    call->announced = true;
    g_queue_remove(&server->silent, call);
    server->callbacks->announced(server->data, call, &peer, &rtsp);
}

/* It reads no further than the message's end, so that each turn of the loop has at most one. */
static void on_readable(void *data) {
    MiceConnection *call = data;
    ssize_t count =
        recv(call->fd, call->unread + call->size, mice_missing(call->unread, call->size), 0);
    if (count < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    if (count <= 0) {
        drop(call, count < 0 ? g_strerror(errno) : call->announced ? "it hung up" : NULL);
        return;
    }
    if (call->size == 0)
        timer_set(&call->timer, MIN(call->deadline, usec_now() + MESSAGE_TIME));
    call->size += (size_t)count;

    MiceMessage message;
    g_autoptr(GError) error = NULL;
    if (!mice_read(call->unread, call->size, &message, &error)) {
        if (error)
            drop(call, error->message);
        return;
    }
    call->size = 0;
    timer_set(&call->timer, call->deadline);
    if (call->announced != (message.command == MICE_STOP_PROJECTION))
        drop(call, call->announced ? "it announced itself twice" : "it stops what it never began");
    else if (call->announced)
        drop(call, NULL);
    else
        announce(call, &message);
}

static void make_way(MiceServer *server, const Address *from) {
    MiceConnection *oldest_of_host = NULL;
    unsigned count = 0;
    for (const GList *each = server->silent.tail; each; each = each->prev) {
        MiceConnection *call = each->data;
        if (address_same_host(&call->from, from)) {
            oldest_of_host = call;
            count++;
        }
    }
    if (count == MAX_SILENT_FROM_ONE_HOST)
        drop(oldest_of_host, "it has too many idle connections");
    else if (server->silent.length == MAX_SILENT)
        drop(server->silent.head->data, "there are too many idle connections");
}

static void on_connection(void *data) {
    Listener *listener = data;
    MiceServer *server = listener->server;
    Address from = {0};
    OwnedFd fd =
        accept4(listener->fd, &from.any, &(socklen_t){sizeof from}, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0)
        return;
    dial_tune(fd);
    make_way(server, &from);
    MiceConnection *call = g_new(MiceConnection, 1);
    *call = (MiceConnection){server, fd, from, .deadline = usec_now() + ESTABLISHMENT_TIME};
    watch_init(&call->watch, fd, EPOLLIN, on_readable, call);
    timer_init(&call->timer, on_timeout, call);
    timer_set(&call->timer, call->deadline);
    g_queue_push_tail(&server->silent, call);
}

static bool start_listening(Listener *listener, sa_family_t family) {
    Address any = {.v6 = {family}};
    address_set_port(&any, MICE_PORT);
    listener->fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener->fd < 0)
        return errno == EAFNOSUPPORT;
    setsockopt(listener->fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (family == AF_INET6)
        setsockopt(listener->fd, IPPROTO_IPV6, IPV6_V6ONLY, &(int){1}, sizeof(int));
    if (bind(listener->fd, &any.any, address_size(&any)) < 0 || listen(listener->fd, SOMAXCONN) < 0)
        return false;
    watch_init(&listener->watch, listener->fd, EPOLLIN, on_connection, listener);
    return true;
}

MiceServer *mice_server_new(const MiceServerCallbacks *callbacks, void *data, GError **error) {
    MiceServer *server = g_new(MiceServer, 1);
    *server = (MiceServer){callbacks, data, {{server, -1}, {server, -1}}};
    if (start_listening(&server->listeners[0], AF_INET) &&
        start_listening(&server->listeners[1], AF_INET6))
        return server;
    failure_to_error(error,
                     FAILURE(FAILURE_MICE_PORT_TAKEN, G_STRINGIFY(MICE_PORT), g_strerror(errno)));
    mice_server_free(server);
    return NULL;
}

void mice_server_free(MiceServer *server) {
    for (MiceConnection *call; (call = g_queue_pop_head(&server->silent));)
        free_call(call);
    for (size_t i = 0; i < G_N_ELEMENTS(server->listeners); i++) {
        watch_deinit(&server->listeners[i].watch);
        fd_close(&server->listeners[i].fd);
    }
    g_free(server);
}

void mice_connection_keep(MiceConnection *call) {
    call->deadline = USEC_NEVER;
    if (call->size == 0)
        timer_set(&call->timer, USEC_NEVER);
}

void mice_connection_end(MiceConnection *call, const char *sink_name) {
    MiceMessage stop = {MICE_STOP_PROJECTION};
    g_strlcpy(stop.name, sink_name, sizeof stop.name);
    memcpy(stop.source_id, call->source_id, MICE_ID_SIZE);
    g_autoptr(GByteArray) bytes = mice_write(&stop);
    send(call->fd, bytes->data, bytes->len, MSG_NOSIGNAL);
    free_call(call);
}
