#include "link/net/lan-address.h"

#include <linux/rtnetlink.h>
#include <sys/socket.h>

#include "link/net/netif.h"

/* Changes come in bursts. */
#define SETTLING_TIME MSEC(300)

struct LanAddress {
    LoopCallback changed;
    void *data;
    uint32_t address;
    OwnedFd events;
    Watch watch;
    Timer timer;
    bool is_due;
};

static void on_settled(void *data) {
    LanAddress *lan = data;
    uint32_t before = lan->address;
    lan->is_due = false;
    lan->address = netif_find_lan_address();
    if (lan->address != before)
        lan->changed(lan->data);
}

static void on_event(void *data) {
    LanAddress *lan = data;
    recv(lan->events, NULL, 0, MSG_TRUNC);
    if (!lan->is_due)
        timer_set(&lan->timer, usec_now() + SETTLING_TIME);
    lan->is_due = true;
}

LanAddress *lan_address_new(LoopCallback changed, void *data) {
    struct sockaddr_nl groups = {.nl_family = AF_NETLINK,
                                 .nl_groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV4_ROUTE};
    LanAddress *lan = g_new(LanAddress, 1);
    *lan = (LanAddress){
        .changed = changed,
        .data = data,
        .events = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE)};
    timer_init(&lan->timer, on_settled, lan);
    /* An address that cannot be kept current is worse than none: Windows would not try the name. */
    if (lan->events >= 0 && bind(lan->events, (struct sockaddr *)&groups, sizeof groups) == 0) {
        watch_init(&lan->watch, lan->events, EPOLLIN, on_event, lan);
        lan->address = netif_find_lan_address();
    }
    return lan;
}

void lan_address_free(LanAddress *lan) {
    watch_deinit(&lan->watch);
    timer_deinit(&lan->timer);
    fd_close(&lan->events);
    g_free(lan);
}

uint32_t lan_address_get(const LanAddress *lan) {
    return lan->address;
}
