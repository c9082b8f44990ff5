/* The player's end of the private bus to the daemon. It reads each call, and hands it to the part
 * of the player that it is for. docs/architecture.md describes the calls. */
#pragma once

#include "base/cleanup.h"

typedef struct Service Service;

/* Serves org.mirasink.Player1 to the daemon at the other end of the bus. */
Service *service_new(sd_bus *bus);
void service_free(Service *service);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Service, service_free)
