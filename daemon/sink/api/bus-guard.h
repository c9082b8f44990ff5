/* Access control for the API on the system bus, through polkit. */
#pragma once

#include "base/cleanup.h"

typedef struct BusGuard BusGuard;

/* From now on, a call that does more than read reaches its object only if it comes from root or our
 * own user, or polkit has allowed it. The connection must be marked as trusted, so that sd-bus does
 * not judge again. */
BusGuard *bus_guard_new(sd_bus *connection);
void bus_guard_free(BusGuard *guard);
