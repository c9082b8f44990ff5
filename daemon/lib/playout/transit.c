/* The fastest arrivals of the last 1.5 s
 * show the source's clock free of the network's noise, and so follow its drift. */
#include "lib/playout/transit.h"

#include <string.h>

#define PERIOD MSEC(500)
#define CLOCK_PERIODS 3
#define STALE_AFTER SECONDS(2)
/* A stall longer than this must happen twice before it is planned for. */
#define ONE_OFF_LIMIT MSEC(60)
#define CATCH_UP_TIME MSEC(150)

/* After a long silence, late data means one of two things. If the source or the radio has stalled,
 * what was held back follows at once. If the source's clock has stood still, all stays as late. */
static void follow_silence(Transit *transit, Usec delay, Usec arrival) {
    Usec silence = arrival - transit->last_arrival;
    if (transit->count == 0 || silence >= STALE_AFTER) {
        transit->count = 0;
        transit->silence_ended = 0;
    } else if (silence > PERIOD && delay - transit_fastest(transit) > ONE_OFF_LIMIT &&
               !transit->silence_ended) {
        transit->silence_ended = arrival;
        transit->caught_up_at = (delay + transit_fastest(transit)) / 2;
    }
    if (transit->silence_ended && delay <= transit->caught_up_at) {
        transit->silence_ended = 0;
    } else if (transit->silence_ended && arrival - transit->silence_ended > CATCH_UP_TIME) {
        transit->count = 0;
        transit->silence_ended = 0;
    }
}

void transit_observe(Transit *transit, Usec pts, Usec arrival) {
    Usec delay = arrival - pts;
    follow_silence(transit, delay, arrival);
    transit->last_arrival = arrival;

    if (transit->count == 0 || arrival - transit->period_start >= PERIOD) {
        memmove(transit->periods + 1, transit->periods,
                sizeof transit->periods - sizeof transit->periods[0]);
        transit->periods[0].fastest = transit->periods[0].slowest = delay;
        transit->count = MIN(transit->count + 1, TRANSIT_PERIODS);
        transit->period_start = arrival;
    }
    transit->periods[0].fastest = MIN(transit->periods[0].fastest, delay);
    transit->periods[0].slowest = MAX(transit->periods[0].slowest, delay);
}

bool transit_is_known(const Transit *transit, Usec now) {
    return transit->count > 0 && now - transit->last_arrival < STALE_AFTER;
}

Usec transit_fastest(const Transit *transit) {
    Usec fastest = transit->periods[0].fastest;
    for (unsigned i = 1; i < MIN(transit->count, CLOCK_PERIODS); i++)
        fastest = MIN(fastest, transit->periods[i].fastest);
    return fastest;
}

Usec transit_jitter(const Transit *transit) {
    Usec worst = 0;
    Usec second_worst = 0;
    for (unsigned i = 0; i < transit->count; i++) {
        Usec spread = transit->periods[i].slowest - transit->periods[i].fastest;
        second_worst = MAX(second_worst, MIN(worst, spread));
        worst = MAX(worst, spread);
    }
    bool too_early_to_tell = transit->count < CLOCK_PERIODS;
    return too_early_to_tell || worst <= ONE_OFF_LIMIT ? worst : second_worst;
}
