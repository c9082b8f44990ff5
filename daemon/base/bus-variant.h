/* Converts between sd-bus messages and GVariant, whose dictionaries are far easier to build, search
 * and compare than a message is. */
#pragma once

#include "base/cleanup.h"
#include "base/failure.h"

/* Appends one value. Returns a negative errno on failure. A handle is a descriptor's number, here
 * and when reading, where the message owns it. */
int bus_append_variant(sd_bus_message *message, GVariant *value);

/* Appends the members of a tuple, which may be NULL. A floating one is freed, even if message is
 * NULL. */
int bus_append_arguments(sd_bus_message *message, GVariant *floating);

/* The rest of the message as a tuple, or NULL if it cannot be read. */
GVariant *bus_read_arguments(sd_bus_message *message);
/* Sends a signal with such a tuple's members. */
int bus_emit(sd_bus *bus, const char *path, const char *interface, const char *member,
             GVariant *floating);
/* These answer a call, with such a tuple's members or with the error of that name. They return as
 * an sd-bus method does. */
int bus_reply(sd_bus_message *call, GVariant *floating);
int bus_reply_failure(sd_bus_message *call, const char *name, const Failure *failure);
/* The same, but with a NULL failure it answers that the call has succeeded. */
int bus_reply_outcome(sd_bus_message *call, const char *name, const Failure *failure);
