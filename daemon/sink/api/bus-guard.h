/* Access control for the API on the system bus, through polkit. */
#pragma once

#include "base/cleanup.h"

typedef struct BusGuard BusGuard;

/* From now on, a call that does more than read reaches its object only if it comes from root or our
 * own user, or polkit has allowed it. The connection must be marked as trusted, so that sd-bus does
 * not judge again. */
BusGuard *bus_guard_new(sd_bus *connection);
void bus_guard_free(BusGuard *guard);

/* Whether the client of that unique name may know devices' names and addresses, as those may who
 * can decide about pairing. This is found out before its first read is let through. */
bool bus_guard_may_see_devices(const BusGuard *guard, const char *client);
/* Sends a signal, with the members of a floating tuple, to each such client. */
void bus_guard_emit_privately(const BusGuard *guard, const char *path, const char *interface,
                              const char *member, GVariant *floating);
