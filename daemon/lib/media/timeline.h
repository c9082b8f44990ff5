/* Maps PTS and DTS values to one continuous timeline, in microseconds. */
#pragma once

#include <stdbool.h>

#include "base/usec.h"

/* Zero is the initial state. */
typedef struct {
    /* The owner may set it before the first stamp. The times then start at 0, and an arrival only
     * says how far they can have got. */
    bool is_recorded;
    bool started, jump_announced;
    int64_t last_stamp;
    int64_t ticks; /* unwrapped, since the origin */
    Usec origin, last_time;
    Usec lateness; /* arrival minus the mapped time, for the last stamp */
    uint64_t jumps;
} Timeline;

/* Turns a 33-bit 90 kHz stamp into a time that runs at the source's rate, never wraps, and starts
 * at the first stamp's arrival. */
Usec timeline_map(Timeline *timeline, int64_t stamp, Usec arrival);
/* The source says that its clock is about to jump. */
void timeline_announce_jump(Timeline *timeline);

/* later - earlier, across a wrap. */
Usec timeline_difference(int64_t later, int64_t earlier);
