/* Passes a call from the public bus on to the player, and its answer back. */
#pragma once

#include "base/cleanup.h"

/* Calls the player with floating fields, or NULL. The handler gets the public call as its data,
 * and answers it. Returns as sd-bus methods do. */
int relay_call(sd_bus *player, const char *method, GVariant *fields,
               sd_bus_message_handler_t handler, sd_bus_message *call);
/* If the player's answer is an error, this answers the call with it and returns true. */
bool relay_error(sd_bus_message *answer, sd_bus_message *call);

/* The public methods Snapshot and SnapshotAs, Benchmark, ListOutputs and PlayTone. */
int relay_snapshot(sd_bus *player, sd_bus_message *call);
int relay_benchmark(sd_bus *player, sd_bus_message *call);
int relay_outputs(sd_bus *player, sd_bus_message *call);
int relay_tone(sd_bus *player, sd_bus_message *call);
