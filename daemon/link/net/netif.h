/* Network interfaces, above all a P2P group's, through rtnetlink. IPv4 addresses are in host byte
 * order. */
#pragma once

#include <glib.h>
#include <stdint.h>

#include "base/address.h"
#include "base/mac.h"

/* Marks the interface as ours, and forbids routing anything that arrives on it. */
bool netif_claim(const char *name, GError **error);
bool netif_is_ours(const char *name);
/* Empty if there is no such interface. */
Mac netif_mac(int interface);
/* Undoes netif_claim for the groups that have ended, also those that a crash left. `in_use` names
 * the running group's interface, or is NULL. */
void netif_release(const char *in_use);
void netif_bring_up(int interface);
/* The index of the interface that has this address, or 0. */
int netif_with_address(const Address *local);

/* With a peer, only that one address is routed to the interface; without, the /24. */
bool netif_add_address(int interface, uint32_t local, uint32_t peer, GError **error);

/* Whether a route or address on another interface covers any of these addresses. */
bool netif_is_in_use(uint32_t address, unsigned prefix, int except_interface);
/* A private /24 that is not in use, or 0. */
uint32_t netif_find_free_subnet(int except_interface);

/* The address by which the LAN most likely reaches this machine, or 0: one on the interface of the
 * preferred default route, else the first on any interface that has a link. */
uint32_t netif_find_lan_address(void);

/* The address that ARP has found for the MAC within the /24, or 0. */
uint32_t netif_find_neighbour(int interface, Mac mac, uint32_t subnet);
void netif_forget_neighbours(int interface);
/* The MAC of the neighbour with this IPv4 or IPv6 address, in network order; empty for none. */
Mac netif_find_mac(const uint8_t *address, size_t size);

bool netif_is_private(uint32_t address);

/* Dotted form, as a plain value. */
typedef struct {
    char text[16];
} Dotted;
Dotted netif_dotted(uint32_t address);
