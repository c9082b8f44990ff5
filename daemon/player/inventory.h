/* Answers the daemon's questions about this machine: Describe, from which it makes the offer, and
 * Outputs; and the doctor's, Inspect. Each answer may have to wait, but never long for the sound.
 * Main thread only. */
#pragma once

#include "player/playback-control.h"

typedef struct Inventory Inventory;

/* Both must outlive it. */
Inventory *inventory_new(const PlayerParts *parts, PlaybackControl *control);
void inventory_free(Inventory *inventory);

/* Each answers the call later, and returns as sd-bus methods do. */
int inventory_describe(Inventory *inventory, sd_bus_message *call);
int inventory_list_outputs(Inventory *inventory, sd_bus_message *call);
/* A decoder has been timed. */
void inventory_follow_speeds(Inventory *inventory);
/* The floating answer to Inspect, for which nothing is opened or kept. */
GVariant *inventory_inspect(char *const *decoders);
