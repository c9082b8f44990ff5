/* Identifies the host behind an IP address on the LAN. */
#pragma once

#include "base/address.h"
#include "base/mac.h"

/* Gives one identifier for all the addresses of a host that has just connected: its MAC address or,
 * behind a router, one derived from its IP address. Returns false for a host on the Internet. */
bool neighbour_identify(const Address *host, Mac *mac);
