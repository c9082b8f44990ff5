#include "link/net/neighbour.h"

#include <string.h>

#include "link/net/netif.h"

static bool is_private(const Address *host) {
    if (host->any.sa_family == AF_INET) {
        uint32_t address = ntohl(host->v4.sin_addr.s_addr);
        return netif_is_private(address) || address >> 24 == IN_LOOPBACKNET;
    }
    const struct in6_addr *address = &host->v6.sin6_addr;
    bool is_unique_local = (address->s6_addr[0] & 0xfe) == 0xfc;
    return is_unique_local || IN6_IS_ADDR_LOOPBACK(address) || IN6_IS_ADDR_LINKLOCAL(address);
}

bool neighbour_identify(const Address *host, Mac *mac) {
    bool is_v4 = host->any.sa_family == AF_INET;
    const uint8_t *bytes = is_v4 ? (const uint8_t *)&host->v4.sin_addr : host->v6.sin6_addr.s6_addr;
    size_t size = is_v4 ? sizeof host->v4.sin_addr : sizeof host->v6.sin6_addr;
    *mac = netif_find_mac(bytes, size);
    if (mac->text[0])
        return true;

    /* IPv4 gives 02:00 and its four bytes; IPv6 is folded into them. */
    uint8_t made[MAC_SIZE] = {0x02, is_v4 ? 0 : 6};
    for (size_t i = 0; i < size; i++)
        made[2 + i % 4] ^= bytes[i];
    *mac = mac_from_bytes(made);
    return is_private(host);
}
