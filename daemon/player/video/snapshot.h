/* Turns a picture into a PNG on a thread of its own, since that takes many frame times. */
#pragma once

#include <gst/gst.h>

#include "base/cleanup.h"

typedef struct Snapshots Snapshots;

Snapshots *snapshots_new(void);
/* Waits for the one in progress. */
void snapshots_free(Snapshots *snapshots);

/* Answers the call, later, with the picture as PNG. Returns an sd-bus error code if busy. */
int snapshots_take(Snapshots *snapshots, GstSample *picture, sd_bus_message *call);
