/* Lists the sink on the LAN through Avahi, and again whenever that restarts. */
#pragma once

#include "base/failure.h"
#include "base/loop.h"

#define AVAHI_SERVICE "org.freedesktop.Avahi"
#define AVAHI_SERVER AVAHI_SERVICE ".Server"
#define AVAHI_UNSPECIFIED (-1)

typedef struct Mdns Mdns;

/* The callback says that what the getters return may be different. */
Mdns *mdns_new(const char *name, const char *container_id, LoopCallback changed, void *data);
void mdns_free(Mdns *mdns);

/* The name that NAME.local resolves to this machine by, or NULL while the sink is not listed. */
const char *mdns_host(const Mdns *mdns);
/* "cause; remedy", or NULL. */
const Failure *mdns_problem(const Mdns *mdns);
