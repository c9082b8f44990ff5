#include "lib/multiroom/clock.h"

#define ENOUGH_SAMPLES 4
/* For each sample, which makes 2 ms a second. A larger error than the second is jumped over. */
#define MAX_STEP 250
#define JUMP MSEC(50)

Usec multiroom_exchange_delay(const Exchange *exchange) {
    return (exchange->d1 + exchange->t3 - exchange->t2) / 2;
}

/* The patent's prose adds the delay to L, which is right only if L was M already. */
Usec multiroom_exchange_time(const Exchange *exchange) {
    return exchange->t2 + multiroom_exchange_delay(exchange);
}

Usec multiroom_feedback_delay(Usec reported, Usec arrival) {
    return (arrival - reported) / 2;
}

/* A clock that has been corrected does not lag, so the path must not be taken off again. */
Usec multiroom_stamp(ClockMethod clock_method, Usec pts, Usec common_delay, Usec tuning,
                     Usec path_delay) {
    return pts + common_delay + tuning - (clock_method == CLOCK_METHOD_SOURCE ? path_delay : 0);
}

void clock_filter_add(ClockFilter *filter, Usec delay) {
    filter->samples[filter->count++ % CLOCK_SAMPLES] = delay;
    Usec least = delay;
    for (unsigned i = 0; i < MIN(filter->count, CLOCK_SAMPLES); i++)
        least = MIN(least, filter->samples[i]);
    Usec step = filter->count > ENOUGH_SAMPLES ? ABS(least - filter->least) : 0;
    filter->error = MAX(step, filter->error - filter->error / CLOCK_SAMPLES);
    filter->least = least;
    Usec change = least - filter->value;
    bool jumps = filter->count <= CLOCK_SAMPLES || ABS(change) > JUMP;
    filter->value += jumps ? change : CLAMP(change, -MAX_STEP, MAX_STEP);
}

bool clock_filter_is_ready(const ClockFilter *filter) {
    return filter->count >= ENOUGH_SAMPLES;
}

void follower_clock_add(FollowerClock *clock, const Exchange *exchange) {
    clock_filter_add(&clock->up, exchange->d1);
    clock_filter_add(&clock->down, exchange->t3 - exchange->t2);
}

ClockEstimate follower_clock_estimate(const FollowerClock *clock, ClockMethod clock_method) {
    Exchange quickest = {clock->up.value, 0, clock->down.value};
    if (clock_method == CLOCK_METHOD_SOURCE)
        return (ClockEstimate){-quickest.t3, 0, clock->down.error};
    return (ClockEstimate){multiroom_exchange_time(&quickest) - quickest.t3,
                           multiroom_exchange_delay(&quickest),
                           (clock->up.error + clock->down.error) / 2};
}
