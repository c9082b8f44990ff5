/* The filter is a BPF program on the interface's ingress (tc). Unlike a table of nftables it goes
 * with the interface, whatever becomes of the daemon, and no firewall's reload flushes it. */
#include "link/net/port-filter.h"

#include <arpa/inet.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <netlink/attr.h>
#include <netlink/msg.h>
#include <netlink/netlink.h>

#include "base/failure.h"

#define PRIORITY 7U
#define DHCP_SERVER 67
#define DHCP_CLIENT 68

/* Offsets in the frame. The last two count from the length of the IP header too. */
#define TYPE_AT 12
#define FRAGMENT_AT (ETH_HLEN + 6)
#define PROTOCOL_AT (ETH_HLEN + 9)
#define PORT_AT (ETH_HLEN + 2)
#define TCP_FLAGS_AT (ETH_HLEN + 13)

#define FRAGMENT_OFFSET 0x1fff
#define MORE_FRAGMENTS 0x2000
#define SYN 0x02
#define ACK 0x10

/* Each of these is two instructions. */
#define END_IF(test, value, verdict) \
    BPF_JUMP(BPF_JMP | (test) | BPF_K, value, 0, 1), BPF_STMT(BPF_RET | BPF_K, verdict)
#define END_UNLESS(value, verdict) \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 1, 0), BPF_STMT(BPF_RET | BPF_K, verdict)
#define PASS_IF(value) END_IF(BPF_JEQ, value, TC_ACT_OK)
#define TCP_INSTRUCTIONS 11

static struct nl_msg *start_request(int type, int flags, struct tcmsg header, const char *kind) {
    struct nl_msg *request = nlmsg_alloc_simple(type, flags);
    nlmsg_append(request, &header, sizeof header, NLMSG_ALIGNTO);
    nla_put_string(request, TCA_KIND, kind);
    return request;
}

static struct nl_msg *start_filter_request(int type, int flags, int interface) {
    return start_request(type, flags,
                         (struct tcmsg){.tcm_ifindex = interface,
                                        .tcm_handle = 1,
                                        .tcm_parent = TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_INGRESS),
                                        .tcm_info = TC_H_MAKE(PRIORITY << 16, htons(ETH_P_ALL))},
                         "bpf");
}

/* Frees the request. Returns one of libnl's errors, or 0. */
static int transact(struct nl_msg *request) {
    struct nl_sock *socket = nl_socket_alloc();
    nl_connect(socket, NETLINK_ROUTE);
    int result = nl_send_sync(socket, request);
    nl_socket_free(socket);
    return result;
}

static void put_program(struct nl_msg *request, const OpenPorts *ports) {
    const struct sock_filter program[] = {
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, TYPE_AT),
        PASS_IF(ETH_P_ARP),
        PASS_IF(ETH_P_PAE),
        END_UNLESS(ETH_P_IP, TC_ACT_SHOT),
        BPF_STMT(BPF_LDX | BPF_B | BPF_MSH, ETH_HLEN),
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, PROTOCOL_AT),
        PASS_IF(IPPROTO_ICMP),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, IPPROTO_TCP, 0, TCP_INSTRUCTIONS),

        /* TCP: only a SYN without ACK opens a connection. */
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, FRAGMENT_AT),
        END_IF(BPF_JSET, FRAGMENT_OFFSET | MORE_FRAGMENTS, TC_ACT_SHOT),
        BPF_STMT(BPF_LD | BPF_B | BPF_IND, TCP_FLAGS_AT),
        BPF_STMT(BPF_ALU | BPF_AND | BPF_K, SYN | ACK),
        END_UNLESS(SYN, TC_ACT_OK),
        BPF_STMT(BPF_LD | BPF_H | BPF_IND, PORT_AT),
        PASS_IF(ports->stream),
        BPF_STMT(BPF_RET | BPF_K, TC_ACT_SHOT),

        /* UDP: a later fragment has no port, and is of no use without the first. */
        END_UNLESS(IPPROTO_UDP, TC_ACT_SHOT),
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, FRAGMENT_AT),
        END_IF(BPF_JSET, FRAGMENT_OFFSET, TC_ACT_OK),
        BPF_STMT(BPF_LD | BPF_H | BPF_IND, PORT_AT),
        PASS_IF(ports->rtp),
        PASS_IF(ports->rtcp),
        PASS_IF(ports->cursor),
        PASS_IF(ports->app_start),
        PASS_IF(DHCP_SERVER),
        PASS_IF(DHCP_CLIENT),
        BPF_STMT(BPF_RET | BPF_K, TC_ACT_SHOT),
    };
    struct nlattr *options = nla_nest_start(request, TCA_OPTIONS);
    nla_put_u16(request, TCA_BPF_OPS_LEN, G_N_ELEMENTS(program));
    nla_put(request, TCA_BPF_OPS, sizeof program, program);
    nla_put_u32(request, TCA_BPF_FLAGS, TCA_BPF_FLAG_ACT_DIRECT);
    nla_nest_end(request, options);
}

bool port_filter_set(int interface, const OpenPorts *ports, GError **error) {
    const struct tcmsg hook = {.tcm_ifindex = interface,
                               .tcm_handle = TC_H_MAKE(TC_H_CLSACT, 0),
                               .tcm_parent = TC_H_CLSACT};
    int result = transact(start_request(RTM_NEWQDISC, NLM_F_CREATE | NLM_F_EXCL, hook, "clsact"));
    if (result == 0 || result == -NLE_EXIST) {
        struct nl_msg *request =
            start_filter_request(RTM_NEWTFILTER, NLM_F_CREATE | NLM_F_REPLACE, interface);
        put_program(request, ports);
        result = transact(request);
    }
    return result == 0 ||
           failure_to_error(error, FAILURE(FAILURE_NO_PORT_FILTER, nl_geterror(result)));
}

void port_filter_remove(int interface) {
    transact(start_filter_request(RTM_DELTFILTER, 0, interface));
}
