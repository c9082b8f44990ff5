/* Each function opens its own socket. Calls are rare, and this way no cache can go stale. */
#include "link/net/netif.h"

#include <arpa/inet.h>
#include <linux/fib_rules.h>
#include <linux/if.h>
#include <netlink/route/addr.h>
#include <netlink/route/link.h>
#include <netlink/route/neighbour.h>
#include <netlink/route/route.h>
#include <netlink/route/rule.h>

#include "base/error.h"
#include "link/net/port-filter.h"

#define ALIAS "mirasink"
/* Just after the rule that delivers packets for this machine, and before any VPN's. */
#define RULE_PRIORITY 7
#define SUBNET_PREFIX 24

typedef struct nl_sock RouteSocket;
typedef struct nl_cache NetlinkCache;
typedef struct nl_addr NetlinkAddress;
typedef struct rtnl_link RouteLink;
typedef struct rtnl_rule RouteRule;
typedef struct rtnl_addr RouteAddress;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(RouteSocket, nl_socket_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(NetlinkCache, nl_cache_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(NetlinkAddress, nl_addr_put)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(RouteLink, rtnl_link_put)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(RouteRule, rtnl_rule_put)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(RouteAddress, rtnl_addr_put)

#define FOR_EACH_CACHED(each, cache) \
    for (void *(each) = (cache) ? nl_cache_get_first(cache) : NULL; each; \
         (each) = nl_cache_get_next(each))

/* If it cannot connect, every request on it fails. */
static RouteSocket *open_socket(void) {
    RouteSocket *socket = nl_socket_alloc();
    nl_connect(socket, NETLINK_ROUTE);
    return socket;
}

/* An interface that has just gone has the index 0, for which libnl would abort the program. */
static RouteLink *find_link(RouteSocket *socket, int interface) {
    RouteLink *link = NULL;
    if (interface > 0)
        rtnl_link_get_kernel(socket, interface, NULL, &link);
    return link;
}

Dotted netif_dotted(uint32_t address) {
    Dotted dotted;
    inet_ntop(AF_INET, &(uint32_t){htonl(address)}, dotted.text, sizeof dotted.text);
    return dotted;
}

static NetlinkAddress *to_netlink(uint32_t address) {
    return nl_addr_build(AF_INET, &(uint32_t){htonl(address)}, sizeof address);
}

static uint32_t from_netlink(const NetlinkAddress *address) {
    return address && nl_addr_get_len(address) == sizeof(uint32_t)
               ? ntohl(*(const uint32_t *)nl_addr_get_binary_addr(address))
               : 0;
}

/* A rule, unlike the interface's forwarding flag, holds when something turns forwarding on for all.
 */
static int forbid_routing(RouteSocket *socket, const char *name, int family) {
    g_autoptr(RouteRule) rule = rtnl_rule_alloc();
    rtnl_rule_set_family(rule, family);
    rtnl_rule_set_prio(rule, RULE_PRIORITY);
    rtnl_rule_set_iif(rule, name);
    rtnl_rule_set_action(rule, FR_ACT_PROHIBIT);
    int result = rtnl_rule_add(socket, rule, NLM_F_EXCL);
    return result == -NLE_EXIST ? 0 : result;
}

/* Sources use IPv4 only, and a peer's router advertisement would give us its default route. */
static void disable_ipv6(const char *name, bool disables) {
    g_autofree char *path = g_strdup_printf("/proc/sys/net/ipv6/conf/%s/disable_ipv6", name);
    g_file_set_contents_full(path, disables ? "1" : "0", -1, G_FILE_SET_CONTENTS_NONE, 0644, NULL);
}

static int set_alias(RouteSocket *socket, RouteLink *link, const char *alias) {
    g_autoptr(RouteLink) change = rtnl_link_alloc();
    rtnl_link_set_ifalias(change, alias);
    return rtnl_link_change(socket, link, change, 0);
}

bool netif_claim(const char *name, GError **error) {
    g_autoptr(RouteSocket) socket = open_socket();
    g_autoptr(RouteLink) link = NULL;
    int result = rtnl_link_get_kernel(socket, 0, name, &link);
    if (result >= 0)
        result = set_alias(socket, link, ALIAS);
    if (result >= 0)
        result = forbid_routing(socket, name, AF_INET);
    if (result < 0)
        return error_set(error, "cannot forbid routing from %s: %s", name, nl_geterror(result));
    forbid_routing(socket, name, AF_INET6);
    disable_ipv6(name, true);
    return true;
}

bool netif_is_ours(const char *name) {
    g_autoptr(RouteSocket) socket = open_socket();
    g_autoptr(RouteLink) link = NULL;
    return rtnl_link_get_kernel(socket, 0, name, &link) >= 0 &&
           g_strcmp0(rtnl_link_get_ifalias(link), ALIAS) == 0;
}

Mac netif_mac(int interface) {
    g_autoptr(RouteSocket) socket = open_socket();
    g_autoptr(RouteLink) link = find_link(socket, interface);
    const NetlinkAddress *address = link ? rtnl_link_get_addr(link) : NULL;
    return address && nl_addr_get_len(address) == MAC_SIZE
               ? mac_from_bytes(nl_addr_get_binary_addr(address))
               : (Mac){0};
}

/* A group's own interface goes with it. An adapter that has no room for one lends the station's. */
static bool has_lost_group(RouteSocket *socket, const char *name, const char *in_use) {
    g_autoptr(RouteLink) link = NULL;
    if (g_str_has_prefix(name, "p2p-"))
        return rtnl_link_get_kernel(socket, 0, name, &link) < 0;
    return g_strcmp0(name, in_use) != 0 && netif_is_ours(name);
}

static void give_back(RouteSocket *socket, const char *name) {
    g_autoptr(RouteLink) link = NULL;
    if (rtnl_link_get_kernel(socket, 0, name, &link) < 0)
        return;
    port_filter_remove(rtnl_link_get_ifindex(link));
    disable_ipv6(name, false);
    set_alias(socket, link, "");
}

void netif_release(const char *in_use) {
    g_autoptr(RouteSocket) socket = open_socket();
    g_autoptr(NetlinkCache) rules = NULL;
    g_autoptr(GPtrArray) names = g_ptr_array_new();
    rtnl_rule_alloc_cache(socket, AF_UNSPEC, &rules);
    FOR_EACH_CACHED (rule, rules)
        if (rtnl_rule_get_prio(rule) == RULE_PRIORITY &&
            rtnl_rule_get_action(rule) == FR_ACT_PROHIBIT && rtnl_rule_get_iif(rule) &&
            has_lost_group(socket, rtnl_rule_get_iif(rule), in_use)) {
            rtnl_rule_delete(socket, rule, 0);
            g_ptr_array_add(names, rtnl_rule_get_iif(rule));
        }
    for (unsigned i = 0; i < names->len; i++)
        give_back(socket, names->pdata[i]);
}

void netif_bring_up(int interface) {
    g_autoptr(RouteSocket) socket = open_socket();
    g_autoptr(RouteLink) link = find_link(socket, interface);
    g_autoptr(RouteLink) change = rtnl_link_alloc();
    rtnl_link_set_flags(change, IFF_UP);
    if (link)
        rtnl_link_change(socket, link, change, 0);
}

int netif_with_address(const Address *local) {
    g_autoptr(RouteSocket) socket = open_socket();
    g_autoptr(NetlinkCache) addresses = NULL;
    g_autoptr(NetlinkAddress) wanted =
        local->any.sa_family == AF_INET
            ? nl_addr_build(AF_INET, &local->v4.sin_addr, sizeof local->v4.sin_addr)
            : nl_addr_build(AF_INET6, &local->v6.sin6_addr, sizeof local->v6.sin6_addr);
    rtnl_addr_alloc_cache(socket, &addresses);
    FOR_EACH_CACHED (each, addresses) {
        const NetlinkAddress *own = rtnl_addr_get_local(each);
        if (own && nl_addr_get_len(own) == nl_addr_get_len(wanted) &&
            memcmp(nl_addr_get_binary_addr(own), nl_addr_get_binary_addr(wanted),
                   nl_addr_get_len(own)) == 0)
            return rtnl_addr_get_ifindex(each);
    }
    return 0;
}

bool netif_add_address(int interface, uint32_t local, uint32_t peer, GError **error) {
    g_autoptr(RouteSocket) socket = open_socket();
    g_autoptr(RouteAddress) address = rtnl_addr_alloc();
    g_autoptr(NetlinkAddress) ours = to_netlink(local);
    g_autoptr(NetlinkAddress) theirs = to_netlink(peer);
    rtnl_addr_set_ifindex(address, interface);
    rtnl_addr_set_local(address, ours);
    if (peer)
        rtnl_addr_set_peer(address, theirs);
    rtnl_addr_set_prefixlen(address, peer ? 32 : SUBNET_PREFIX);
    int result = rtnl_addr_add(socket, address, NLM_F_REPLACE);
    return result >= 0 || error_set(error, "cannot set the address %s: %s",
                                    netif_dotted(local).text, nl_geterror(result));
}

static bool overlap(uint32_t a, unsigned a_prefix, uint32_t b, unsigned b_prefix) {
    unsigned shorter = MIN(a_prefix, b_prefix);
    return (uint64_t)(a ^ b) >> (32 - shorter) == 0;
}

bool netif_is_in_use(uint32_t address, unsigned prefix, int except_interface) {
    /* Shorter routes are the default one, or a VPN's stand-ins for it. */
    const unsigned shortest_network = 8;
    g_autoptr(RouteSocket) socket = open_socket();
    g_autoptr(NetlinkCache) routes = NULL;
    rtnl_route_alloc_cache(socket, AF_INET, 0, &routes);
    FOR_EACH_CACHED (route, routes) {
        const NetlinkAddress *target = rtnl_route_get_dst(route);
        struct rtnl_nexthop *hop =
            rtnl_route_get_nnexthops(route) ? rtnl_route_nexthop_n(route, 0) : NULL;
        if (hop && rtnl_route_nh_get_ifindex(hop) == except_interface)
            continue;
        unsigned length = target ? nl_addr_get_prefixlen(target) : 0;
        uint32_t gateway = hop ? from_netlink(rtnl_route_nh_get_gateway(hop)) : 0;
        if ((length >= shortest_network &&
             overlap(address, prefix, from_netlink(target), length)) ||
            (gateway && overlap(address, prefix, gateway, 32)))
            return true;
    }
    return false;
}

uint32_t netif_find_free_subnet(int except_interface) {
    /* 192.168.157.0, 172.29.157.0 and 10.211.157.0 on: clear of what phones and routers choose. */
    static const uint32_t starts[] = {0xc0a89d00, 0xac1d9d00, 0x0ad39d00};
    for (size_t i = 0; i < G_N_ELEMENTS(starts); i++)
        for (uint32_t subnet = starts[i]; subnet < starts[i] + (8 << 8); subnet += 1 << 8)
            if (!netif_is_in_use(subnet, SUBNET_PREFIX, except_interface))
                return subnet;
    return 0;
}

/* A VPN's tunnel has no broadcast, and no one on the LAN reaches its address. */
static bool is_on_a_lan(RouteSocket *socket, int interface) {
    const unsigned wanted = IFF_RUNNING | IFF_BROADCAST;
    g_autoptr(RouteLink) link = find_link(socket, interface);
    return link && (rtnl_link_get_flags(link) & wanted) == wanted &&
           !g_str_has_prefix(rtnl_link_get_name(link), "p2p-");
}

/* The metric of the interface's best default route; above any metric if it has none. */
static uint64_t default_metric(NetlinkCache *routes, int interface) {
    uint64_t best = G_MAXUINT64;
    FOR_EACH_CACHED (route, routes)
        if (nl_addr_get_prefixlen(rtnl_route_get_dst(route)) == 0 &&
            rtnl_route_get_nnexthops(route) > 0 &&
            rtnl_route_nh_get_ifindex(rtnl_route_nexthop_n(route, 0)) == interface)
            best = MIN(best, rtnl_route_get_priority(route));
    return best;
}

uint32_t netif_find_lan_address(void) {
    g_autoptr(RouteSocket) socket = open_socket();
    g_autoptr(NetlinkCache) addresses = NULL;
    g_autoptr(NetlinkCache) routes = NULL;
    rtnl_addr_alloc_cache(socket, &addresses);
    rtnl_route_alloc_cache(socket, AF_INET, 0, &routes);
    uint32_t best = 0;
    uint64_t best_metric = 0;
    FOR_EACH_CACHED (each, addresses) {
        uint32_t address = from_netlink(rtnl_addr_get_local(each));
        int interface = rtnl_addr_get_ifindex(each);
        if (!address || !is_on_a_lan(socket, interface))
            continue;
        uint64_t metric = default_metric(routes, interface);
        if (!best || metric < best_metric) {
            best = address;
            best_metric = metric;
        }
    }
    return best;
}

uint32_t netif_find_neighbour(int interface, Mac mac, uint32_t subnet) {
    g_autoptr(RouteSocket) socket = open_socket();
    g_autoptr(NetlinkCache) neighbours = NULL;
    rtnl_neigh_alloc_cache(socket, &neighbours);
    FOR_EACH_CACHED (each, neighbours) {
        const NetlinkAddress *hardware = rtnl_neigh_get_lladdr(each);
        uint32_t address = from_netlink(rtnl_neigh_get_dst(each));
        if (rtnl_neigh_get_ifindex(each) == interface && hardware &&
            nl_addr_get_len(hardware) == MAC_SIZE &&
            mac_equal(mac, mac_from_bytes(nl_addr_get_binary_addr(hardware))) &&
            overlap(address, 32, subnet, SUBNET_PREFIX))
            return address;
    }
    return 0;
}

void netif_forget_neighbours(int interface) {
    g_autoptr(RouteSocket) socket = open_socket();
    g_autoptr(NetlinkCache) neighbours = NULL;
    rtnl_neigh_alloc_cache(socket, &neighbours);
    FOR_EACH_CACHED (each, neighbours)
        if (rtnl_neigh_get_ifindex(each) == interface)
            rtnl_neigh_delete(socket, each, 0);
}

Mac netif_find_mac(const uint8_t *address, size_t size) {
    g_autoptr(RouteSocket) socket = open_socket();
    g_autoptr(NetlinkCache) cache = NULL;
    rtnl_neigh_alloc_cache(socket, &cache);
    FOR_EACH_CACHED (each, cache) {
        const NetlinkAddress *host = rtnl_neigh_get_dst(each);
        const NetlinkAddress *station = rtnl_neigh_get_lladdr(each);
        if (host && nl_addr_get_len(host) == size &&
            memcmp(nl_addr_get_binary_addr(host), address, size) == 0 && station &&
            nl_addr_get_len(station) == MAC_SIZE && !nl_addr_iszero(station))
            return mac_from_bytes(nl_addr_get_binary_addr(station));
    }
    return (Mac){0};
}

bool netif_is_private(uint32_t address) {
    return address >> 24 == 10 || address >> 20 == 0xac1 || address >> 16 == 0xc0a8;
}
