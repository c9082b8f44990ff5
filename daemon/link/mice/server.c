/* A connection counts for nothing until it has announced a source, and the oldest of those that
 * have not make way for new ones, so idling locks no one out. */
#include "link/mice/server.h"

#include <errno.h>
#include <string.h>

#include "base/error.h"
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
    Lan *lan;
    OwnedFd fd;
    Watch watch;
} Listener;

struct Lan {
    const LanCallbacks *callbacks;
    void *data;
    Listener listeners[2];
    GQueue silent; /* of LanCall, oldest first */
    Usec quiet_until;
};

struct LanCall {
    Lan *lan;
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

static void free_call(LanCall *call) {
    g_queue_remove(&call->lan->silent, call);
    watch_deinit(&call->watch);
    timer_deinit(&call->timer);
    fd_close(&call->fd);
    g_free(call);
}

static void complain(Lan *lan, const Address *from, const char *cause) {
    g_autofree char *host = address_format_host(from);
    if (usec_now() < lan->quiet_until) {
        log_debug("lan: %s is cut off: %s", host, cause);
        return;
    }
    lan->quiet_until = usec_now() + MSEC(500);
    log_info("lan: %s is cut off: %s", host, cause);
}

static void drop(LanCall *call, const char *cause) {
    Lan *lan = call->lan;
    if (call->announced)
        lan->callbacks->ended(lan->data, call, cause);
    else if (cause)
        complain(lan, &call->from, cause);
    free_call(call);
}

static void on_timeout(void *data) {
    LanCall *call = data;
    drop(call, call->size ? "its message is too slow" : "no session began within 30 s");
}

static void announce(LanCall *call, const MiceMessage *message) {
    Lan *lan = call->lan;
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
    g_queue_remove(&lan->silent, call);
    lan->callbacks->announced(lan->data, call, &peer, &rtsp);
}

/* It reads no further than the message's end, so that each turn of the loop has at most one. */
static void on_readable(void *data) {
    LanCall *call = data;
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

static void make_way(Lan *lan, const Address *from) {
    LanCall *oldest_of_host = NULL;
    unsigned count = 0;
    for (const GList *each = lan->silent.tail; each; each = each->prev) {
        LanCall *call = each->data;
        if (address_same_host(&call->from, from)) {
            oldest_of_host = call;
            count++;
        }
    }
    if (count == MAX_SILENT_FROM_ONE_HOST)
        drop(oldest_of_host, "it has too many idle connections");
    else if (lan->silent.length == MAX_SILENT)
        drop(lan->silent.head->data, "there are too many idle connections");
}

static void on_connection(void *data) {
    Listener *listener = data;
    Lan *lan = listener->lan;
    Address from = {0};
    OwnedFd fd =
        accept4(listener->fd, &from.any, &(socklen_t){sizeof from}, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0)
        return;
    dial_tune(fd);
    make_way(lan, &from);
    LanCall *call = g_new(LanCall, 1);
    *call = (LanCall){lan, fd, from, .deadline = usec_now() + ESTABLISHMENT_TIME};
    watch_init(&call->watch, fd, EPOLLIN, on_readable, call);
    timer_init(&call->timer, on_timeout, call);
    timer_set(&call->timer, call->deadline);
    g_queue_push_tail(&lan->silent, call);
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

Lan *lan_new(const LanCallbacks *callbacks, void *data, GError **error) {
    Lan *lan = g_new(Lan, 1);
    *lan = (Lan){callbacks, data, {{lan, -1}, {lan, -1}}};
    if (start_listening(&lan->listeners[0], AF_INET) &&
        start_listening(&lan->listeners[1], AF_INET6))
        return lan;
    g_set_error(error, error_domain(), 0,
                "TCP port %d cannot be used (%s); stop the other receiver on this machine",
                MICE_PORT, g_strerror(errno));
    lan_free(lan);
    return NULL;
}

void lan_free(Lan *lan) {
    for (LanCall *call; (call = g_queue_pop_head(&lan->silent));)
        free_call(call);
    for (size_t i = 0; i < G_N_ELEMENTS(lan->listeners); i++) {
        watch_deinit(&lan->listeners[i].watch);
        fd_close(&lan->listeners[i].fd);
    }
    g_free(lan);
}

void lan_call_keep(LanCall *call) {
    call->deadline = USEC_NEVER;
    if (call->size == 0)
        timer_set(&call->timer, USEC_NEVER);
}

void lan_call_end(LanCall *call, const char *sink_name) {
    MiceMessage stop = {MICE_STOP_PROJECTION};
    g_strlcpy(stop.name, sink_name, sizeof stop.name);
    memcpy(stop.source_id, call->source_id, MICE_ID_SIZE);
    g_autoptr(GByteArray) bytes = mice_write(&stop);
    send(call->fd, bytes->data, bytes->len, MSG_NOSIGNAL);
    free_call(call);
}
