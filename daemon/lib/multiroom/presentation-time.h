/* The leader's mapping from the source's PTS to the time at which all multiroom members play. */
#pragma once

#include "lib/playout/transit.h"

/* Zero is the initial state. */
typedef struct {
    Transit streams[2];
    bool started;
    Usec began, last;
    Usec offset;
    Usec delay; /* the offset minus the shortest transit time */
} PresentationTime;

/* Notes an arrival, and returns what to add to its PTS. `need` is the largest playout_need of any
 * member, plus its path's delay and group.margin-ms. */
Usec presentation_time_follow(PresentationTime *mapping, bool is_video, Usec pts, Usec arrival,
                              Usec need);
