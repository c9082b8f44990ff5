/* mirasinkctl's D-Bus calls to mirasinkd. All of them block, and the caller owns what they
 * return. */
#pragma once

#include "base/cleanup.h"

/* Connects to the bus that is named: system, session, or NULL for whichever has a mirasinkd. */
sd_bus *client_open(const char *kind, GError **error);

/* Calls a method of the sink. Takes a floating tuple or NULL, and returns the reply. */
sd_bus_message *client_call(sd_bus *bus, const char *interface, const char *method,
                            GVariant *arguments, GError **error);
/* Takes a floating value. */
bool client_set(sd_bus *bus, const char *interface, const char *property, GVariant *value,
                GError **error);

/* One interface's properties, as a{sv}. */
GVariant *client_get_all(sd_bus *bus, const char *path, const char *interface, GError **error);
/* The sink's properties as a{sv}. Pairing and Input hold those interfaces'. Session holds the
 * session's, and is absent if there is
 * none. */
GVariant *client_status(sd_bus *bus, GError **error);
/* Devices read as absent to a caller who may not see them. This fails for such a caller, or has
 * polkit ask for a password. */
bool client_ask_to_see_devices(sd_bus *bus, GError **error);
/* The properties of each device, as a{sv}. */
GPtrArray *client_devices(sd_bus *bus, GError **error);
/* Returns when the sink has signalled a change, or after a second. */
void client_wait(sd_bus *bus);

/* The D-Bus name of an error from these functions, or of a general failure for any other. */
const char *client_error_name(const GError *error);
