/* Lists the MICE sinks on the LAN, for --discover. */
#pragma once

#include "base/cleanup.h"

/* Asks Avahi for the sinks on the LAN, and prints "ADDRESS:PORT NAME" for each. It runs the loop
 * for a few seconds, and fails if it has found none. */
bool discovery_run(sd_event *loop, GError **error);
