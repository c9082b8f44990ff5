/* Finds the services of one type on the LAN, through Avahi. */
#pragma once

#include "base/address.h"

/* Comes from the loop for each address of each service, perhaps more than once. The name is the
 * peer's text. Both are NULL if Avahi does not answer. */
typedef void (*MdnsFound)(void *data, const Address *address, const char *name);

typedef struct MdnsBrowser MdnsBrowser;

/* The type is a constant. Returns NULL if there is no system bus, or no Avahi on it. */
MdnsBrowser *mdns_browser_new(const char *type, MdnsFound found, void *data);
void mdns_browser_free(MdnsBrowser *browser);
