#include "link/net/multiroom-proxy.h"

#include <errno.h>
#include <poll.h>
#include <string.h>

#include "base/loop.h"
#include "link/net/dial.h"
#include "link/net/follower-list.h"

/* A follower that has died must not fill the buffer that all the others are sent through. */
#define BUFFER_SIZE (4 << 20)
/* So that a flood cannot hold up the loop. */
#define MAX_AT_ONCE 32
/* The player waits for us rather than lose part of an IDR, but not for a daemon that is stuck. */
#define PLAYER_PATIENCE MSEC(50)
#define EXIT_TIMEOUT SECONDS(1)
#define MAX_AGE SECONDS(2)

struct MultiroomProxy {
    OwnedFd udp, ours, theirs;
    Watch udp_watch, player_watch;
    uint16_t port;
    FollowerList *followers; /* NULL for a follower */
    char *secret;
    bool has_heard, is_urgent;
    /* While the player has no room for this one, the others wait in the UDP socket. */
    bool is_holding;
    MultiroomDatagram incoming;
};

static void enlarge_buffers(int fd) {
    const int options[][2] = {{SO_RCVBUFFORCE, SO_RCVBUF}, {SO_SNDBUFFORCE, SO_SNDBUF}};
    for (size_t i = 0; i < G_N_ELEMENTS(options); i++)
        if (setsockopt(fd, SOL_SOCKET, options[i][0], &(int){BUFFER_SIZE}, sizeof(int)) < 0)
            setsockopt(fd, SOL_SOCKET, options[i][1], &(int){BUFFER_SIZE}, sizeof(int));
}

/* The kernel's timestamp is on the wall clock, which may have been set meanwhile. */
static Usec arrival_of(const struct msghdr *header) {
    const struct cmsghdr *control = CMSG_FIRSTHDR(header);
    struct timeval stamp = {0};
    if (control && control->cmsg_level == SOL_SOCKET && control->cmsg_type == SCM_TIMESTAMP)
        memcpy(&stamp, CMSG_DATA(control), sizeof stamp);
    Usec age = g_get_real_time() - SECONDS(stamp.tv_sec) - stamp.tv_usec;
    return usec_now() - (age >= 0 && age < MAX_AGE ? age : 0);
}

static bool receive(MultiroomProxy *proxy) {
    MultiroomDatagram *datagram = &proxy->incoming;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timeval))];
    struct msghdr header = {.msg_name = &datagram->peer,
                            .msg_namelen = sizeof datagram->peer,
                            .msg_iov = &(struct iovec){datagram->bytes, sizeof datagram->bytes},
                            .msg_iovlen = 1,
                            .msg_control = control,
                            .msg_controllen = sizeof control};
    ssize_t size = recvmsg(proxy->udp, &header, MSG_DONTWAIT);
    if (size < 0)
        return false;
    datagram->size = (size_t)size;
    datagram->arrival = arrival_of(&header);
    proxy->has_heard = true;
    if (proxy->secret)
        follower_list_note_incoming(proxy->followers, datagram, proxy->secret);
    return true;
}

static void pass_incoming(void *data) {
    MultiroomProxy *proxy = data;
    bool was_holding = proxy->is_holding;
    for (int i = 0; i < MAX_AT_ONCE && (proxy->is_holding || receive(proxy)); i++) {
        proxy->is_holding =
            send(proxy->ours, &proxy->incoming, multiroom_datagram_length(&proxy->incoming),
                 MSG_DONTWAIT | MSG_NOSIGNAL) < 0 &&
            errno == EAGAIN;
        if (proxy->is_holding)
            break;
    }
    if (proxy->is_holding == was_holding)
        return;
    watch_set_events(&proxy->player_watch, EPOLLIN | (proxy->is_holding ? EPOLLOUT : 0));
    watch_deinit(&proxy->udp_watch);
    if (!proxy->is_holding)
        watch_init(&proxy->udp_watch, proxy->udp, EPOLLIN, pass_incoming, proxy);
}

static void send_datagram(MultiroomProxy *proxy, const MultiroomDatagram *datagram) {
    const Address *follower =
        proxy->followers ? follower_list_route(proxy->followers, datagram, usec_now()) : NULL;
    bool is_urgent = datagram->sets_clock;
    if (is_urgent != proxy->is_urgent)
        dial_set_urgent(proxy->udp, is_urgent);
    proxy->is_urgent = is_urgent;
    if (follower)
        sendto(proxy->udp, datagram->bytes, datagram->size, MSG_DONTWAIT, &follower->any,
               address_size(follower));
    else if (!proxy->followers)
        send(proxy->udp, datagram->bytes, datagram->size, MSG_DONTWAIT);
}

/* Returns false once the player's end is closed. A player that closes it with messages unread
 * causes one error, which comes before its own last messages. */
static bool pass_outgoing(MultiroomProxy *proxy) {
    for (int i = 0; i < MAX_AT_ONCE; i++) {
        MultiroomDatagram datagram;
        ssize_t length = recv(proxy->ours, &datagram, sizeof datagram, MSG_DONTWAIT);
        if (length <= 0)
            return length < 0;
        if (multiroom_datagram_is_whole(&datagram, (size_t)length))
            send_datagram(proxy, &datagram);
    }
    return true;
}

static void stop(MultiroomProxy *proxy) {
    watch_deinit(&proxy->udp_watch);
    watch_deinit(&proxy->player_watch);
    fd_close(&proxy->udp);
    fd_close(&proxy->ours);
}

static void on_player_ready(void *data) {
    MultiroomProxy *proxy = data;
    if (!pass_outgoing(proxy))
        stop(proxy);
    else if (proxy->is_holding)
        pass_incoming(proxy);
}

static MultiroomProxy *proxy_new(OwnedFd *udp) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) < 0)
        return NULL;
    MultiroomProxy *proxy = g_new(MultiroomProxy, 1);
    *proxy = (MultiroomProxy){.udp = g_steal_fd(udp), .ours = pair[0], .theirs = pair[1]};
    enlarge_buffers(proxy->udp);
    enlarge_buffers(proxy->theirs);
    setsockopt(proxy->udp, SOL_SOCKET, SO_TIMESTAMP, &(int){1}, sizeof(int));
    setsockopt(proxy->theirs, SOL_SOCKET, SO_SNDTIMEO, &(struct timeval){0, PLAYER_PATIENCE},
               sizeof(struct timeval));
    watch_init(&proxy->udp_watch, proxy->udp, EPOLLIN, pass_incoming, proxy);
    watch_init(&proxy->player_watch, proxy->ours, EPOLLIN, on_player_ready, proxy);
    return proxy;
}

MultiroomProxy *multiroom_proxy_listen(uint16_t port) {
    Address local = {.any.sa_family = AF_INET6};
    g_auto(OwnedFd) udp = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (udp >= 0)
        setsockopt(udp, IPPROTO_IPV6, IPV6_V6ONLY, &(int){0}, sizeof(int));
    else
        udp = socket(local.any.sa_family = AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    address_set_port(&local, port);
    MultiroomProxy *proxy =
        udp >= 0 && bind(udp, &local.any, address_size(&local)) == 0 ? proxy_new(&udp) : NULL;
    if (proxy) {
        proxy->port = port;
        proxy->followers = follower_list_new();
    }
    return proxy;
}

MultiroomProxy *multiroom_proxy_connect(const Address *leader) {
    g_auto(OwnedFd) udp = socket(leader->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    return udp >= 0 && connect(udp, &leader->any, address_size(leader)) == 0 ? proxy_new(&udp)
                                                                             : NULL;
}

void multiroom_proxy_free(MultiroomProxy *proxy) {
    stop(proxy);
    fd_close(&proxy->theirs);
    g_clear_pointer(&proxy->followers, follower_list_free);
    g_free(proxy->secret);
    g_free(proxy);
}

void multiroom_proxy_set_secret(MultiroomProxy *proxy, const char *secret) {
    g_free(proxy->secret);
    proxy->secret = g_strdup(secret);
}

uint16_t multiroom_proxy_port(const MultiroomProxy *proxy) {
    return proxy->port;
}

int multiroom_proxy_socket(const MultiroomProxy *proxy) {
    return proxy->theirs;
}

void multiroom_proxy_retire(MultiroomProxy *proxy) {
    fd_close(&proxy->theirs);
}

void multiroom_proxy_finish(MultiroomProxy *proxy) {
    multiroom_proxy_retire(proxy);
    Usec deadline = usec_now() + EXIT_TIMEOUT;
    bool is_open = proxy->has_heard && proxy->ours >= 0;
    for (Usec left = EXIT_TIMEOUT; is_open && left > 0; left = deadline - usec_now()) {
        poll(&(struct pollfd){proxy->ours, POLLIN, 0}, 1, (int)(left / MSEC(1)) + 1);
        is_open = pass_outgoing(proxy);
    }
    multiroom_proxy_free(proxy);
}
