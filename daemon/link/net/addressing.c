/* As the GO we serve addresses but no route and no DNS, so the phone keeps its own way to the
 * internet. As a client we take only a route to the phone itself, whatever mask, router or DNS it
 * offers.
 *
 * As the GO we give no address in the EAPOL handshake. NetworkManager 1.34 to 1.42.6 takes one to
 * mean that IPv4 is off, and drops the link half a minute later. */
#include "link/net/addressing.h"

#include <arpa/inet.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>

#include "base/failure.h"
#include "base/loop.h"
#include "link/net/dhcp-process.h"

#define SEARCH_INTERVAL MSEC(100)
#define DISCARD_PORT 9

struct Addressing {
    char *interface;
    int index;
    const AddressingCallbacks *callbacks;
    void *data;
    DhcpProcess *dhcp;
    Timer search;
    bool finding;

    uint32_t subnet; /* as the GO */
    Mac station;
    uint32_t go; /* as client, once known */
};

/* ARP finds a station's address as soon as it is in use, and a datagram makes the kernel ask. */
static void probe_pool(const Addressing *addressing) {
    g_auto(OwnedFd) fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    for (uint32_t host = HOST_FIRST_DHCP; host <= HOST_LAST_DHCP && fd >= 0; host++) {
        struct sockaddr_in target = {.sin_family = AF_INET,
                                     .sin_port = htons(DISCARD_PORT),
                                     .sin_addr = {htonl(addressing->subnet + host)}};
        sendto(fd, "", 0, MSG_DONTROUTE, (struct sockaddr *)&target, sizeof target);
    }
}

static void search(void *data) {
    Addressing *addressing = data;
    uint32_t peer =
        addressing->subnet
            ? netif_find_neighbour(addressing->index, addressing->station, addressing->subnet)
            : addressing->go;
    if (peer) {
        addressing->finding = false;
        addressing->callbacks->found(addressing->data, peer);
    } else if (addressing->subnet) {
        probe_pool(addressing);
        timer_set(&addressing->search, usec_now() + SEARCH_INTERVAL);
    }
}

static Addressing *addressing_new(const char *interface, const AddressingCallbacks *callbacks,
                                  void *data) {
    Addressing *addressing = g_new(Addressing, 1);
    *addressing = (Addressing){.interface = g_strdup(interface),
                               .index = (int)if_nametoindex(interface),
                               .callbacks = callbacks,
                               .data = data};
    timer_init(&addressing->search, search, addressing);
    return addressing;
}

static void on_dhcp_failed(void *data, const GError *error) {
    Addressing *addressing = data;
    addressing->callbacks->failed(addressing->data, error);
}

static bool start_server(Addressing *addressing, GError **error) {
    static const DhcpProcessCallbacks callbacks = {.line = NULL, .failed = on_dhcp_failed};
    g_autofree char *interface = g_strconcat("--interface=", addressing->interface, NULL);
    g_autofree char *range =
        g_strdup_printf("--dhcp-range=%s,%s,255.255.255.0,12h",
                        netif_dotted(addressing->subnet + HOST_FIRST_DHCP).text,
                        netif_dotted(addressing->subnet + HOST_LAST_DHCP).text);
    /* Being authoritative, it renews a lease that it has forgotten over a restart. */
    const char *argv[] = {"dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--port=0", interface,
                          "--bind-interfaces", "--except-interface=lo", range,
                          "--dhcp-option=option:router", "--dhcp-option=option:dns-server",
                          "--dhcp-authoritative", "--no-ping", "--leasefile-ro", "--no-hosts",
                          "--log-facility=/dev/null",
                          /* It keeps its user, but would make this one the owner of its
                           * log. */
                          "--user=root", NULL};
    addressing->dhcp = dhcp_process_new(argv, "dnsmasq-base", &callbacks, addressing, error);
    return addressing->dhcp != NULL;
}

Addressing *addressing_new_go(const char *interface, uint32_t subnet,
                              const AddressingCallbacks *callbacks, void *data, GError **error) {
    Addressing *addressing = addressing_new(interface, callbacks, data);
    addressing->subnet = subnet;
    if (!netif_add_address(addressing->index, subnet + HOST_GO, 0, error) ||
        !start_server(addressing, error))
        g_clear_pointer(&addressing, addressing_free);
    return addressing;
}

/* A peer that named our router's address would otherwise get our traffic. */
static bool check_address(const Addressing *addressing, uint32_t address, GError **error) {
    if (!netif_is_private(address))
        return failure_to_error(error,
                                FAILURE(FAILURE_ADDRESS_NOT_PRIVATE, netif_dotted(address).text));
    if (netif_is_in_use(address, 32, addressing->index))
        return failure_to_error(error, FAILURE(FAILURE_ADDRESS_IN_USE, netif_dotted(address).text));
    return true;
}

static bool take_address(Addressing *addressing, uint32_t ours, uint32_t go, GError **error) {
    if (!check_address(addressing, ours, error) || !check_address(addressing, go, error) ||
        !netif_add_address(addressing->index, ours, go, error))
        return false;
    addressing->go = go;
    if (addressing->finding)
        timer_set(&addressing->search, 0);
    return true;
}

static void on_client_line(void *data, const char *line) {
    Addressing *addressing = data;
    const char *lease = strstr(line, "lease of ");
    char fields[2][16];
    struct in_addr ours;
    struct in_addr go;
    if (addressing->go || !lease ||
        sscanf(lease, "lease of %15[0-9.] obtained from %15[0-9.]", fields[0], fields[1]) != 2 ||
        inet_pton(AF_INET, fields[0], &ours) != 1 || inet_pton(AF_INET, fields[1], &go) != 1)
        return;
    g_autoptr(GError) error = NULL;
    if (!take_address(addressing, ntohl(ours.s_addr), ntohl(go.s_addr), &error))
        addressing->callbacks->failed(addressing->data, error);
}

static bool start_client(Addressing *addressing, GError **error) {
    static const DhcpProcessCallbacks callbacks = {.line = on_client_line,
                                                   .failed = on_dhcp_failed};
    /* With no script it configures nothing, and only says what it was given. */
    const char *argv[] = {
        "udhcpc", "-f", "-i", addressing->interface, "-s", "/bin/true", "-t", "30", "-T", "1",
        "-A",     "1",  NULL};
    addressing->dhcp = dhcp_process_new(argv, "udhcpc", &callbacks, addressing, error);
    return addressing->dhcp != NULL;
}

Addressing *addressing_new_client(const char *interface, uint32_t ours, uint32_t go,
                                  const AddressingCallbacks *callbacks, void *data,
                                  GError **error) {
    Addressing *addressing = addressing_new(interface, callbacks, data);
    if (!(ours && go ? take_address(addressing, ours, go, error) : start_client(addressing, error)))
        g_clear_pointer(&addressing, addressing_free);
    return addressing;
}

void addressing_free(Addressing *addressing) {
    g_clear_pointer(&addressing->dhcp, dhcp_process_free);
    timer_deinit(&addressing->search);
    g_free(addressing->interface);
    g_free(addressing);
}

void addressing_find(Addressing *addressing, Mac station) {
    addressing->station = station;
    addressing->finding = true;
    timer_set(&addressing->search, 0);
}

void addressing_stop_finding(Addressing *addressing) {
    addressing->finding = false;
    timer_set(&addressing->search, USEC_NEVER);
    if (addressing->subnet) {
        netif_forget_neighbours(addressing->index);
        dhcp_process_restart(addressing->dhcp);
    }
}
