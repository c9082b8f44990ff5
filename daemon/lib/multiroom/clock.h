/* Clock synchronisation between multiroom members, by either method of JP 6313466. As in the
 * patent, M is the leader's clock and L is a follower's. */
#pragma once

#include <stdbool.h>

#include "base/usec.h"

#define CLOCK_SAMPLES 16

/* In the order of group.timing's words. */
typedef enum {
    CLOCK_METHOD_SINK,   /* the follower finds M */
    CLOCK_METHOD_SOURCE, /* L lags M by the path's delay, which the leader finds and makes up for */
} ClockMethod;

/* One request and its answer. d1 is the request's arrival by M minus its departure by L. The answer
 * left at t2 by M, and arrived at t3 by L. */
typedef struct {
    Usec d1, t2, t3;
} Exchange;

/* Sink-centred: the path's delay, and what M is at t3. */
Usec multiroom_exchange_delay(const Exchange *exchange);
Usec multiroom_exchange_time(const Exchange *exchange);
/* Source-centred: the path's delay, from a follower's L and M at its arrival. */
Usec multiroom_feedback_delay(Usec reported, Usec arrival);
/* The presentation time to send to a member for the leader's `pts`. `tuning` is the member's
 * group.offset-ms, in microseconds. */
Usec multiroom_stamp(ClockMethod clock_method, Usec pts, Usec common_delay, Usec tuning,
                     Usec path_delay);

/* Finds the least of the last delays, which is that of a packet that was not held up. Zero is the
 * initial state. */
typedef struct {
    Usec samples[CLOCK_SAMPLES];
    unsigned count;
    Usec least;
    Usec value; /* follows that slowly, so that the sound need not jump */
    Usec error; /* how far the least has lately moved from one sample to the next, at most */
} ClockFilter;

void clock_filter_add(ClockFilter *filter, Usec delay);
/* Whether it has seen enough to be trusted. */
bool clock_filter_is_ready(const ClockFilter *filter);

/* Each direction is filtered by itself, since on a radio few exchanges are quick both ways. Zero is
 * the initial state. */
typedef struct {
    ClockFilter up, down;
} FollowerClock;

typedef struct {
    Usec offset; /* M, or with source-centred timing L, minus the follower's own clock */
    Usec path_delay, error;
} ClockEstimate;

void follower_clock_add(FollowerClock *clock, const Exchange *exchange);
/* With source-centred timing, only the leader knows the path's delay. */
ClockEstimate follower_clock_estimate(const FollowerClock *clock, ClockMethod clock_method);
