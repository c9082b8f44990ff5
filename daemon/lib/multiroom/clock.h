/* The two ways of JP 6313466 to put several sinks on the leader's clock, M. L is a follower's. */

#pragma once

#include <stdbool.h>

#include "base/usec.h"

#define CLOCK_SAMPLES 16

/* In the order of group.timing's words. */
typedef enum {
    TIMING_SINK,   /* the follower finds M */
    TIMING_SOURCE, /* L lags M by the path's delay, which the leader finds and makes up for */
} MultiroomTiming;

/* A request was d1 later by M when it arrived than by L when it left, and was answered at t2 on M
 * and t3 on L. */
typedef struct {
    Usec d1, t2, t3;
} Exchange;

/* Sink-centred: the path's delay, and what M is at t3. */
Usec multiroom_exchange_delay(const Exchange *exchange);
Usec multiroom_exchange_time(const Exchange *exchange);
/* Source-centred: the path's delay, from a follower's L and M at its arrival. */
Usec multiroom_feedback_delay(Usec reported, Usec arrival);
/* The stamp to give a member for what the leader has at `pts`. */
Usec multiroom_stamp(MultiroomTiming timing, Usec pts, Usec common_delay, Usec tuning,
                     Usec path_delay);

/* Of the last samples, the one that was held up least. Zero is the initial state. */
typedef struct {
    struct {
        Usec value, cost;
    } samples[CLOCK_SAMPLES];
    unsigned count;
    Usec value, cost;
    Usec error; /* how far the value has lately moved from one sample to the next, at most */
} ClockFilter;

void clock_filter_add(ClockFilter *filter, Usec value, Usec cost);
/* Whether it has seen enough to be trusted. */
bool clock_filter_is_ready(const ClockFilter *filter);
