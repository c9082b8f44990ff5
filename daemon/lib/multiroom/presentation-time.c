/* Once sound is playing, the offset changes only slowly, so that the other members make no audible
 * jump when one joins or leaves. */
#include "lib/multiroom/presentation-time.h"

#define SETTLING_TIME MSEC(1500)
/* A larger error is corrected at once, since doing it slowly would take minutes. */
#define JUMP MSEC(400)
#define SLACK MSEC(10)
#define MAX_JITTER MSEC(200)
#define MAX_STREAMS_APART MSEC(480)
/* Being too early breaks the sound, and being too late only delays it. These rates are in ppm. */
#define RISE 2000
#define FALL 500

Usec presentation_time_follow(PresentationTime *mapping, bool is_video, Usec pts, Usec arrival,
                              Usec need) {
    Transit *own = &mapping->streams[is_video];
    const Transit *other = &mapping->streams[!is_video];
    if (!mapping->started ||
        (!transit_is_known(own, arrival) && !transit_is_known(other, arrival))) {
        mapping->started = true;
        mapping->began = arrival;
    }
    transit_observe(own, pts, arrival);

    Usec fastest = transit_fastest(own);
    Usec latest = fastest + MIN(transit_jitter(own), MAX_JITTER);
    if (transit_is_known(other, arrival)) {
        /* Stamps that put the streams far apart are wrong; the sound's are trusted. */
        bool are_apart = ABS(transit_fastest(other) - fastest) > MAX_STREAMS_APART;
        if (are_apart && is_video)
            return fastest + mapping->delay;
        if (!are_apart) {
            fastest = MAX(fastest, transit_fastest(other));
            latest = MAX(latest, transit_fastest(other) + MIN(transit_jitter(other), MAX_JITTER));
        }
    }

    Usec error = latest + need - mapping->offset;
    Usec elapsed = MIN(arrival - mapping->last, SECONDS(1));
    if (arrival == mapping->began || ABS(error) > JUMP ||
        (arrival - mapping->began < SETTLING_TIME && error > 0))
        mapping->offset += error + SLACK / 2;
    else if (error > 0)
        mapping->offset += MIN(error, elapsed * RISE / SECONDS(1));
    else if (error < -SLACK)
        mapping->offset -= elapsed * FALL / SECONDS(1);
    mapping->last = arrival;
    mapping->delay = mapping->offset - fastest;
    return mapping->offset;
}
