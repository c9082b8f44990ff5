#pragma once

#include "base/address.h"
#include "base/mac.h"

/* One name for all the addresses of a host that has just reached us: its MAC, or for a host behind
 * a router one made from its address. Returns false for a host out on the Internet. */
bool neighbour_identify(const Address *host, Mac *mac);
