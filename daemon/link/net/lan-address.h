/* Follows the IPv4 address by which the LAN reaches this machine. */
#pragma once

#include "base/loop.h"

typedef struct LanAddress LanAddress;

/* Calls back from the loop when the address has changed. */
LanAddress *lan_address_new(LoopCallback changed, void *data);
void lan_address_free(LanAddress *lan);

/* In host byte order; 0 if there is none. */
uint32_t lan_address_get(const LanAddress *lan);
