#include "link/net/rtcp-proxy.h"

#include <sys/un.h>

#include "base/loop.h"

#define MAX_DATAGRAM 1500

struct RtcpProxy {
    int udp;
    OwnedFd ours, theirs;
    Address target;
    Watch watch;
};

/* The kernel chooses its name. */
static OwnedFd open_end(void) {
    g_auto(OwnedFd) fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    return fd >= 0 && bind(fd, &(struct sockaddr){.sa_family = AF_UNIX}, sizeof(sa_family_t)) == 0
               ? g_steal_fd(&fd)
               : -1;
}

static bool connect_end(int end, int other) {
    struct sockaddr_un name;
    socklen_t size = sizeof name;
    return getsockname(other, (struct sockaddr *)&name, &size) == 0 &&
           connect(end, (struct sockaddr *)&name, size) == 0;
}

static void on_readable(void *data) {
    const RtcpProxy *proxy = data;
    uint8_t bytes[MAX_DATAGRAM];
    ssize_t size = recv(proxy->ours, bytes, sizeof bytes, MSG_DONTWAIT);
    if (size > 0 && address_port(&proxy->target))
        sendto(proxy->udp, bytes, (size_t)size, MSG_DONTWAIT, &proxy->target.any,
               address_size(&proxy->target));
}

RtcpProxy *rtcp_proxy_new(int udp) {
    RtcpProxy *proxy = g_new(RtcpProxy, 1);
    *proxy = (RtcpProxy){.udp = udp, .ours = open_end(), .theirs = open_end()};
    /* Once it is connected, our end takes nothing from any other socket. */
    if (connect_end(proxy->ours, proxy->theirs))
        watch_init(&proxy->watch, proxy->ours, EPOLLIN, on_readable, proxy);
    else
        g_clear_pointer(&proxy, rtcp_proxy_free);
    return proxy;
}

void rtcp_proxy_free(RtcpProxy *proxy) {
    watch_deinit(&proxy->watch);
    fd_close(&proxy->ours);
    fd_close(&proxy->theirs);
    g_free(proxy);
}

void rtcp_proxy_connect(RtcpProxy *proxy, const Address *target) {
    if (!address_port(&proxy->target))
        connect_end(proxy->theirs, proxy->ours);
    proxy->target = *target;
}

int rtcp_proxy_socket(const RtcpProxy *proxy) {
    return proxy->theirs;
}
