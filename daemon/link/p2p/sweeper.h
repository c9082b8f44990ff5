/* Removes the P2P group interfaces that NetworkManager or a crash has left behind. */
#pragma once

#include "base/loop.h"
#include "link/nl80211/nl80211.h"

typedef struct Sweeper Sweeper;

/* The callback says that an interface has been dealt with, so that it is worth looking again. */
Sweeper *sweeper_new(sd_bus *bus, Nl80211 *nl, LoopCallback changed, void *data);
void sweeper_free(Sweeper *sweeper);

/* Goes through the adapter's group interfaces, but for the one in use, which may be NULL. While a
 * group is expected it marks them as ours instead, so that they can be found after a crash. */
void sweeper_sweep(Sweeper *sweeper, const Radio *radio, const char *in_use, bool expects_group);
/* No P2P group should start while this is true. */
bool sweeper_is_busy(const Sweeper *sweeper);
