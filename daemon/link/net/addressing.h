/* IP inside a group, in either role. Addresses are in host byte order. */
#pragma once

#include "link/net/netif.h"

/* Within the owner's /24. */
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

/* Takes the owner's address in the subnet, and serves DHCP. */
Addressing *addressing_new_go(const char *interface, uint32_t subnet,
                              const AddressingCallbacks *callbacks, void *data, GError **error);
/* With the addresses that the owner gave in EAPOL; if they are 0, by DHCP. */
Addressing *addressing_new_client(const char *interface, uint32_t ours, uint32_t go,
                                  const AddressingCallbacks *callbacks, void *data, GError **error);
void addressing_free(Addressing *addressing);

/* Finds the address of the station with this MAC, or as a client of the owner. It keeps looking
 * until stopped. */
void addressing_find(Addressing *addressing, Mac station);
/* The peer has gone. Frees its lease. */
void addressing_stop_finding(Addressing *addressing);
