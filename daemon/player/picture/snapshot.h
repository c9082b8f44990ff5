/* Turns a picture into a PNG or a JPEG on a thread of its own, since that takes many frame times.
 */
#pragma once

#include "base/cleanup.h"
#include "player/picture/picture.h"

typedef struct Snapshots Snapshots;

Snapshots *snapshots_new(void);
/* Waits for the one in progress. */
void snapshots_free(Snapshots *snapshots);

/* Answers the call, later, with the picture in that rotation. Returns an sd-bus error code
 * if busy. */
int snapshots_take(Snapshots *snapshots, const Picture *picture, unsigned rotation, bool as_jpeg,
                   sd_bus_message *call);
