/* Once the sound plays, the mapping only creeps: a member that comes or goes must not be heard on
 * the others. */

#include "lib/multiroom/presentation-time.h"

#define SETTLING_TIME MSEC(1500)
/* Creeping that far would take minutes. */
#define JUMP MSEC(400)
#define SLACK MSEC(10)
#define MAX_JITTER MSEC(200)
#define MAX_STREAMS_APART MSEC(480)
/* Being too early breaks the sound, and being too late only delays it. Parts in a million. */
#define RISE 2000
#define FALL 500

Usec presentation_time_follow(PresentationTime *pace, bool is_video, Usec pts, Usec arrival,
                              Usec need) {
    Transit *own = &pace->streams[is_video];
    const Transit *other = &pace->streams[!is_video];
    if (!pace->started || (!transit_is_known(own, arrival) && !transit_is_known(other, arrival))) {
        pace->started = true;
        pace->began = arrival;
    }
    transit_observe(own, pts, arrival);

    Usec fastest = transit_fastest(own);
    Usec latest = fastest + MIN(transit_jitter(own), MAX_JITTER);
    if (transit_is_known(other, arrival)) {
        /* Stamps that put the streams far apart are wrong; the sound's are believed. */
        bool are_apart = ABS(transit_fastest(other) - fastest) > MAX_STREAMS_APART;
        if (are_apart && is_video)
            return fastest + pace->delay;
        if (!are_apart) {
            fastest = MAX(fastest, transit_fastest(other));
            latest = MAX(latest, transit_fastest(other) + MIN(transit_jitter(other), MAX_JITTER));
        }
    }

    Usec error = latest + need - pace->offset;
    Usec elapsed = MIN(arrival - pace->last, SECONDS(1));
    if (arrival == pace->began || ABS(error) > JUMP ||
        (arrival - pace->began < SETTLING_TIME && error > 0))
        pace->offset += error + SLACK / 2;
    else if (error > 0)
        pace->offset += MIN(error, elapsed * RISE / SECONDS(1));
    else if (error < -SLACK)
        pace->offset -= elapsed * FALL / SECONDS(1);
    pace->last = arrival;
    pace->delay = pace->offset - fastest;
    return pace->offset;
}
