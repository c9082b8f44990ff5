#include "link/net/dial.h"

#include <errno.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>

#define RETRY_INTERVAL MSEC(100)

struct Dial {
    Address address;
    Usec give_up;
    DialCallback callback;
    void *data;
    OwnedFd fd;
    Watch watch;
    Timer timer;
    int last_error;
};

static void retry_later(Dial *dial, int error) {
    watch_deinit(&dial->watch);
    fd_close(&dial->fd);
    dial->last_error = error;
    timer_set(&dial->timer, MIN(usec_now() + RETRY_INTERVAL, dial->give_up));
}

/* A phone that goes out of range says nothing, and RTSP's keep-alive (M16) would take 35 s or more
 * to tell. */
void dial_tune(int fd) {
    static const int options[][3] = {
        {IPPROTO_TCP, TCP_NODELAY, 1},          {SOL_SOCKET, SO_KEEPALIVE, 1},
        {IPPROTO_TCP, TCP_KEEPIDLE, 4},         {IPPROTO_TCP, TCP_KEEPINTVL, 2},
        {IPPROTO_TCP, TCP_USER_TIMEOUT, 12000},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(options); i++)
        setsockopt(fd, options[i][0], options[i][1], &options[i][2], sizeof(int));
}

/* Before 6.8, Linux takes the usual mark of voice, EF, for video. An IPv6 socket needs the first
 * option for its IPv4 peers. */
void dial_set_urgent(int fd, bool is_urgent) {
    int class = is_urgent ? IPTOS_CLASS_CS6 : IPTOS_CLASS_DEFAULT;
    setsockopt(fd, IPPROTO_IP, IP_TOS, &class, sizeof class);
    setsockopt(fd, IPPROTO_IPV6, IPV6_TCLASS, &class, sizeof class);
}

static void on_writable(void *data) {
    Dial *dial = data;
    int error = 0;
    getsockopt(dial->fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error});
    /* On one machine, TCP can connect a socket to itself while nothing listens. */
    Address local;
    if (!error && address_of_socket(&local, dial->fd) &&
        address_same_host(&local, &dial->address) &&
        address_port(&local) == address_port(&dial->address))
        error = ECONNREFUSED;
    if (error) {
        retry_later(dial, error);
        return;
    }
    watch_deinit(&dial->watch);
    timer_set(&dial->timer, USEC_NEVER);
    dial_tune(dial->fd);
    dial->callback(dial->data, g_steal_fd(&dial->fd), NULL);
}

static void attempt(void *data) {
    Dial *dial = data;
    if (usec_now() >= dial->give_up) {
        watch_deinit(&dial->watch);
        dial->callback(dial->data, -1, g_strerror(dial->last_error));
        return;
    }
    dial->fd = socket(dial->address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (dial->fd < 0 || (connect(dial->fd, &dial->address.any, address_size(&dial->address)) < 0 &&
                         errno != EINPROGRESS)) {
        retry_later(dial, errno);
        return;
    }
    watch_init(&dial->watch, dial->fd, EPOLLOUT, on_writable, dial);
    timer_set(&dial->timer, dial->give_up);
}

Dial *dial_new(const Address *address, Usec timeout, DialCallback callback, void *data) {
    Dial *dial = g_new(Dial, 1);
    *dial = (Dial){.address = *address,
                   .give_up = usec_now() + timeout,
                   .callback = callback,
                   .data = data,
                   .fd = -1,
                   .last_error = ETIMEDOUT};
    timer_init(&dial->timer, attempt, dial);
    timer_set(&dial->timer, 0);
    return dial;
}

void dial_free(Dial *dial) {
    watch_deinit(&dial->watch);
    timer_deinit(&dial->timer);
    fd_close(&dial->fd);
    g_free(dial);
}
