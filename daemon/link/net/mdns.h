/* Advertises a service over mDNS through Avahi, and again whenever Avahi restarts. */
#pragma once

#include "base/failure.h"
#include "base/loop.h"

#define AVAHI_SERVICE "org.freedesktop.Avahi"
#define AVAHI_SERVER AVAHI_SERVICE ".Server"
#define AVAHI_UNSPECIFIED (-1)

typedef struct Mdns Mdns;

typedef struct {
    const char *name;
    const char *type; /* a constant */
    uint16_t port;
    const char *records[3]; /* for TXT, until a NULL */
} MdnsService;

/* The callback says that mdns_host or mdns_problem may have changed. */
Mdns *mdns_new(const MdnsService *service, LoopCallback changed, void *data);
void mdns_free(Mdns *mdns);

/* This machine's mDNS host name, without ".local", or NULL while the sink is not advertised. */
const char *mdns_host(const Mdns *mdns);
/* Why the sink is not advertised, or NULL. */
const Failure *mdns_problem(const Mdns *mdns);
