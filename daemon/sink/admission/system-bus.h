/* A connection to the system bus that is made again when that bus has died and come back. */
#pragma once

#include "base/loop.h"

typedef struct SystemBus SystemBus;

/* The callback runs when a new connection has replaced a lost one. */
SystemBus *system_bus_new(LoopCallback returned, void *data);
void system_bus_free(SystemBus *system);
/* NULL while there is none. On a machine that had no system bus at the start, it stays so. */
sd_bus *system_bus_get(const SystemBus *system);
