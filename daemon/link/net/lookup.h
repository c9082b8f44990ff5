/* Finds a host's address without blocking. */

#pragma once

#include "base/address.h"

/* The address is NULL if there is none, and then the cause says why. */
typedef void (*LookupCallback)(void *data, const Address *address, const char *cause);

typedef struct Lookup Lookup;

/* Takes the same text as address_resolve. The callback comes from the loop, once, and may free the
 * lookup. */
Lookup *lookup_new(const char *text, uint16_t default_port, LookupCallback callback, void *data);
void lookup_free(Lookup *lookup);
