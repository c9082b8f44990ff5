/* Tracks one stream's transit time (arrival minus PTS) and its jitter. */
#pragma once

#include <stdbool.h>

#include "base/usec.h"

#define TRANSIT_PERIODS 16

/* Zero is the initial state. */
typedef struct {
    struct {
        Usec fastest, slowest;
    } periods[TRANSIT_PERIODS]; /* the newest first */
    unsigned count;
    Usec period_start, last_arrival;
    Usec silence_ended; /* or 0, once it is known whether the stream catches up */
    Usec caught_up_at;  /* the transit time that shows that it does */
} Transit;

void transit_observe(Transit *transit, Usec pts, Usec arrival);

/* Whether the stream is flowing. The other two mean nothing if it is not. */
bool transit_is_known(const Transit *transit, Usec now);
/* Arrival minus PTS, for data that was not delayed on the way. */
Usec transit_fastest(const Transit *transit);
/* How much later than that data must be expected. */
Usec transit_jitter(const Transit *transit);
