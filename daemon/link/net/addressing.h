/* IPv4 addressing inside a P2P group, as the GO or as a client. Addresses are in host byte
 * order. */
#pragma once

#include "link/net/netif.h"

/* Host numbers within the GO's /24. */
enum {
    HOST_GO = 1,
    HOST_FIRST_DHCP = 6,
    HOST_LAST_DHCP = 13,
};

/* Both may free the addressing. */
typedef struct {
    void (*found)(void *data, uint32_t peer);
    void (*failed)(void *data, const GError *error);
} AddressingCallbacks;

typedef struct Addressing Addressing;

/* Takes the GO's address in the subnet, and serves DHCP. */
Addressing *addressing_new_go(const char *interface, uint32_t subnet,
                              const AddressingCallbacks *callbacks, void *data, GError **error);
/* Uses the addresses that the GO gave in the EAPOL handshake, or DHCP if they are 0. */
Addressing *addressing_new_client(const char *interface, uint32_t ours, uint32_t go,
                                  const AddressingCallbacks *callbacks, void *data, GError **error);
void addressing_free(Addressing *addressing);

/* As the GO, finds the address of the station with this MAC. As a client, finds the GO's. It keeps
 * looking until it succeeds or is stopped. */
void addressing_find(Addressing *addressing, Mac station);
/* The peer has gone. Frees its lease. */
void addressing_stop_finding(Addressing *addressing);
