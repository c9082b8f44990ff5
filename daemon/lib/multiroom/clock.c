#include "lib/multiroom/clock.h"

#define ENOUGH_SAMPLES 4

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
Usec multiroom_stamp(MultiroomTiming timing, Usec pts, Usec common_delay, Usec tuning,
                     Usec path_delay) {
    return pts + common_delay + tuning - (timing == TIMING_SOURCE ? path_delay : 0);
}

void clock_filter_add(ClockFilter *filter, Usec value, Usec cost) {
    unsigned slot = filter->count++ % CLOCK_SAMPLES;
    filter->samples[slot].value = value;
    filter->samples[slot].cost = cost;
    for (unsigned i = 0; i < MIN(filter->count, CLOCK_SAMPLES); i++)
        slot = filter->samples[i].cost < filter->samples[slot].cost ? i : slot;
    Usec step =
        filter->count > ENOUGH_SAMPLES ? ABS(filter->samples[slot].value - filter->value) : 0;
    filter->error = MAX(step, filter->error - filter->error / CLOCK_SAMPLES);
    filter->value = filter->samples[slot].value;
    filter->cost = filter->samples[slot].cost;
}

bool clock_filter_is_ready(const ClockFilter *filter) {
    return filter->count >= ENOUGH_SAMPLES;
}
