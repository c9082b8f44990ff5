/* Connections that have not announced a source are limited in number, and the oldest is dropped for
 * a new one. So idle connections cannot lock a source out. */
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

#define MAX_UNANNOUNCED 32
#define MAX_UNANNOUNCED_PER_HOST 4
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
    GQueue unannounced; /* of MiceConnection, oldest first */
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

static void free_connection(MiceConnection *connection) {
    g_queue_remove(&connection->server->unannounced, connection);
    watch_deinit(&connection->watch);
    timer_deinit(&connection->timer);
    fd_close(&connection->fd);
    g_free(connection);
}

static void log_drop(MiceServer *server, const Address *from, const char *cause) {
    g_autofree char *host = address_format_host(from);
    if (usec_now() < server->quiet_until) {
        log_debug("lan: %s is cut off: %s", host, cause);
        return;
    }
    server->quiet_until = usec_now() + MSEC(500);
    log_info("lan: %s is cut off: %s", host, cause);
}

static void drop(MiceConnection *connection, const char *cause) {
    MiceServer *server = connection->server;
    if (connection->announced)
        server->callbacks->ended(server->data, connection, cause);
    else if (cause)
        log_drop(server, &connection->from, cause);
    free_connection(connection);
}

static void on_timeout(void *data) {
    MiceConnection *connection = data;
    drop(connection, connection->size ? "its message is too slow" : "no session began within 30 s");
}

static void announce(MiceConnection *connection, const MiceMessage *message) {
    MiceServer *server = connection->server;
    Peer peer = {0};
    if (!neighbour_identify(&connection->from, &peer.address)) {
        drop(connection, "it is not on a local network");
        return;
    }
    g_autofree char *host = address_format_host(&connection->from);
    g_strlcpy(peer.host, host, sizeof peer.host);
    g_strlcpy(peer.name, message->name, sizeof peer.name);
    Address rtsp = connection->from;
    address_set_port(&rtsp, message->rtsp_port);
    memcpy(connection->source_id, message->source_id, MICE_ID_SIZE);
    connection->announced = true;
    g_queue_remove(&server->unannounced, connection);
    server->callbacks->announced(server->data, connection, &peer, &rtsp);
}

/* Reads no further than the message's end, so that each turn of the loop handles at most one
 * message. */
static void on_readable(void *data) {
    MiceConnection *connection = data;
    ssize_t count = recv(connection->fd, connection->unread + connection->size,
                         mice_missing(connection->unread, connection->size), 0);
    if (count < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    if (count <= 0) {
        drop(connection, count < 0               ? g_strerror(errno)
                         : connection->announced ? "it hung up"
                                                 : NULL);
        return;
    }
    if (connection->size == 0)
        timer_set(&connection->timer, MIN(connection->deadline, usec_now() + MESSAGE_TIME));
    connection->size += (size_t)count;

    MiceMessage message;
    g_autoptr(GError) error = NULL;
    if (!mice_read(connection->unread, connection->size, &message, &error)) {
        if (error)
            drop(connection, error->message);
        return;
    }
    connection->size = 0;
    timer_set(&connection->timer, connection->deadline);
    if (connection->announced != (message.command == MICE_STOP_PROJECTION))
        drop(connection,
             connection->announced ? "it announced itself twice" : "it stops what it never began");
    else if (connection->announced)
        drop(connection, NULL);
    else
        announce(connection, &message);
}

static void enforce_limits(MiceServer *server, const Address *from) {
    MiceConnection *oldest_of_host = NULL;
    unsigned count = 0;
    for (const GList *each = server->unannounced.tail; each; each = each->prev) {
        MiceConnection *connection = each->data;
        if (address_same_host(&connection->from, from)) {
            oldest_of_host = connection;
            count++;
        }
    }
    if (count == MAX_UNANNOUNCED_PER_HOST)
        drop(oldest_of_host, "it has too many idle connections");
    else if (server->unannounced.length == MAX_UNANNOUNCED)
        drop(server->unannounced.head->data, "there are too many idle connections");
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
    enforce_limits(server, &from);
    MiceConnection *connection = g_new(MiceConnection, 1);
    *connection = (MiceConnection){
        .server = server, .fd = fd, .from = from, .deadline = usec_now() + ESTABLISHMENT_TIME};
    watch_init(&connection->watch, fd, EPOLLIN, on_readable, connection);
    timer_init(&connection->timer, on_timeout, connection);
    timer_set(&connection->timer, connection->deadline);
    g_queue_push_tail(&server->unannounced, connection);
}

static bool start_listening(Listener *listener, sa_family_t family) {
    Address any = {.v6 = {.sin6_family = family}};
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
    *server =
        (MiceServer){.callbacks = callbacks,
                     .data = data,
                     .listeners = {{.server = server, .fd = -1}, {.server = server, .fd = -1}}};
    if (start_listening(&server->listeners[0], AF_INET) &&
        start_listening(&server->listeners[1], AF_INET6))
        return server;
    failure_to_error(error,
                     FAILURE(FAILURE_MICE_PORT_TAKEN, G_STRINGIFY(MICE_PORT), g_strerror(errno)));
    mice_server_free(server);
    return NULL;
}

void mice_server_free(MiceServer *server) {
    for (MiceConnection *connection; (connection = g_queue_pop_head(&server->unannounced));)
        free_connection(connection);
    for (size_t i = 0; i < G_N_ELEMENTS(server->listeners); i++) {
        watch_deinit(&server->listeners[i].watch);
        fd_close(&server->listeners[i].fd);
    }
    g_free(server);
}

void mice_connection_keep(MiceConnection *connection) {
    connection->deadline = USEC_NEVER;
    if (connection->size == 0)
        timer_set(&connection->timer, USEC_NEVER);
}

void mice_connection_end(MiceConnection *connection, const char *sink_name) {
    MiceMessage stop = {.command = MICE_STOP_PROJECTION};
    g_strlcpy(stop.name, sink_name, sizeof stop.name);
    memcpy(stop.source_id, connection->source_id, MICE_ID_SIZE);
    g_autoptr(GByteArray) bytes = mice_write(&stop);
    send(connection->fd, bytes->data, bytes->len, MSG_NOSIGNAL);
    free_connection(connection);
}
