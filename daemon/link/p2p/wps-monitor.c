#include "link/p2p/wps-monitor.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>

#include "base/failure.h"
#include "base/loop.h"
#include "lib/discovery/p2p-frames.h"

/* The message type is the second attribute of a WPS message. */
#define CAPTURED_SIZE 128

struct WpsMonitor {
    OwnedFd socket;
    Watch watch;
    WpsCallback callback;
    void *data;
    /* Kept apart, since a kernel may report a frame both ways, and at different times. */
    bool m4_on_interface, m4_over_nl80211;
};

static void follow(WpsMonitor *monitor, bool *has_seen_m4, WpsMessage message) {
    if (message == WPS_MESSAGE_M4) {
        *has_seen_m4 = true;
        monitor->callback(monitor->data, WPS_PIN_TRIED);
    } else if (message == WPS_MESSAGE_M8) {
        monitor->callback(monitor->data, WPS_PIN_RIGHT);
    } else if (message != WPS_MESSAGE_OTHER && *has_seen_m4) {
        monitor->callback(monitor->data, WPS_SECOND_RUN);
    }
}

static void on_readable(void *data) {
    WpsMonitor *monitor = data;
    uint8_t frame[CAPTURED_SIZE];
    struct sockaddr_ll origin = {0};
    char name[IF_NAMESIZE];
    ssize_t size = recvfrom(monitor->socket, frame, sizeof frame, 0, (struct sockaddr *)&origin,
                            &(socklen_t){sizeof origin});
    if (size > 0 && if_indextoname((unsigned)origin.sll_ifindex, name) &&
        g_str_has_prefix(name, "p2p-"))
        follow(monitor, &monitor->m4_on_interface, wps_read_message(frame, (size_t)size));
}

void wps_monitor_note_frame(WpsMonitor *monitor, const uint8_t *frame, size_t size) {
    if (size > ETH_HLEN)
        follow(monitor, &monitor->m4_over_nl80211,
               wps_read_message(frame + ETH_HLEN, size - ETH_HLEN));
}

WpsMonitor *wps_monitor_new(WpsCallback callback, void *data, GError **error) {
    /* Only a socket for all protocols sees outgoing frames, so a filter picks ours. */
    struct sock_filter outgoing_eapol[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(SKF_AD_OFF + SKF_AD_PKTTYPE)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OUTGOING, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(SKF_AD_OFF + SKF_AD_PROTOCOL)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETH_P_PAE, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, CAPTURED_SIZE),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    struct sock_fprog filter = {G_N_ELEMENTS(outgoing_eapol), outgoing_eapol};
    struct sockaddr_ll everywhere = {.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL)};
    OwnedFd fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) < 0 ||
        bind(fd, (struct sockaddr *)&everywhere, sizeof everywhere) < 0) {
        failure_to_error(error, FAILURE(FAILURE_NO_PACKET_SOCKET, g_strerror(errno)));
        fd_close(&fd);
        return NULL;
    }
    WpsMonitor *monitor = g_new(WpsMonitor, 1);
    *monitor = (WpsMonitor){.socket = fd, .callback = callback, .data = data};
    watch_init(&monitor->watch, fd, EPOLLIN, on_readable, monitor);
    return monitor;
}

void wps_monitor_free(WpsMonitor *monitor) {
    watch_deinit(&monitor->watch);
    fd_close(&monitor->socket);
    g_free(monitor);
}
