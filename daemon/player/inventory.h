/* Answers the daemon's questions about this machine: Describe, from which it makes the offer, and
 * Outputs. Each answer may have to wait, but never long for the sound. Main thread only. */
#pragma once

#include "player/playback-control.h"

typedef struct Inventory Inventory;

/* The setup is copied. What it borrows, and the control, must outlive the inventory. */
Inventory *inventory_new(const PlaybackControlSetup *setup, PlaybackControl *control);
void inventory_free(Inventory *inventory);

/* Each answers the call later, and returns as sd-bus methods do. */
int inventory_describe(Inventory *inventory, sd_bus_message *call);
int inventory_list_outputs(Inventory *inventory, sd_bus_message *call);
/* A decoder has been timed. */
void inventory_follow_speeds(Inventory *inventory);
