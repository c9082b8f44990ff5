#pragma once

#include "base/cleanup.h"

/* Appends one value. Returns a negative errno on failure. File descriptors are not supported. */
int bus_append_variant(sd_bus_message *message, GVariant *value);

/* The rest of the message as a tuple, or NULL if it cannot be read. */
GVariant *bus_read_arguments(sd_bus_message *message);
