/* The leader's one mapping from the source's time stamps to the moment at which all members play.
 */

#pragma once

#include "lib/playout/transit.h"

/* Zero is the initial state. */
typedef struct {
    Transit streams[2];
    bool started;
    Usec began, last;
    Usec offset;
    Usec delay; /* the part of that which comes after the fastest arrival */
} PresentationTime;

/* Notes an arrival, and returns what to add to its stamp. `need` is the slowest member's, with the
 * margin. */
Usec presentation_time_follow(PresentationTime *mapping, bool is_video, Usec pts, Usec arrival,
                              Usec need);
