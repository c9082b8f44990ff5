#include "source/mice-client.h"

#include <errno.h>

#include "base/error.h"
#include "lib/discovery/mice.h"

#define CONNECT_SECONDS 5

struct Announcer {
    OwnedFd fd;
    LoopCallback stopped;
    void *data;
    Watch watch;
    MiceMessage message;
};

/* In the plain flow, a sink has nothing else to say. */
static void on_readable(void *data) {
    Announcer *announcer = data;
    watch_deinit(&announcer->watch);
    announcer->stopped(announcer->data);
}

Announcer *announcer_new(const Address *sink, LoopCallback stopped, void *data, GError **error) {
    g_auto(OwnedFd) fd = socket(sink->any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &(struct timeval){CONNECT_SECONDS},
               sizeof(struct timeval));
    if (fd < 0 || connect(fd, &sink->any, address_size(sink)) < 0) {
        const char *cause = g_strerror(errno == EINPROGRESS ? ETIMEDOUT : errno);
        g_autofree char *name = address_format(sink);
        g_set_error(error, error_domain(), 0, "no sink answers at %s (%s); set lan.enabled on it",
                    name, cause);
        return NULL;
    }
    Announcer *announcer = g_new(Announcer, 1);
    *announcer = (Announcer){g_steal_fd(&fd), stopped, data};
    g_strlcpy(announcer->message.name, "mirasink-source", sizeof announcer->message.name);
    for (size_t i = 0; i < MICE_ID_SIZE; i++)
        announcer->message.source_id[i] = (uint8_t)g_random_int();
    watch_init(&announcer->watch, announcer->fd, EPOLLIN, on_readable, announcer);
    return announcer;
}

static void say(Announcer *announcer, MiceCommand command) {
    announcer->message.command = command;
    g_autoptr(GByteArray) bytes = mice_write(&announcer->message);
    send(announcer->fd, bytes->data, bytes->len, MSG_NOSIGNAL);
}

void announcer_free(Announcer *announcer) {
    if (announcer->message.rtsp_port)
        say(announcer, MICE_STOP_PROJECTION);
    watch_deinit(&announcer->watch);
    fd_close(&announcer->fd);
    g_free(announcer);
}

Address announcer_local_address(const Announcer *announcer) {
    Address local;
    address_of_socket(&local, announcer->fd);
    address_set_port(&local, 0);
    return local;
}

void announcer_announce(Announcer *announcer, uint16_t rtsp_port) {
    announcer->message.rtsp_port = rtsp_port;
    say(announcer, MICE_SOURCE_READY);
}
