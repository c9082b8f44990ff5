/* One continuous timeline for picture and sound. It is tied to arrival, not to the PCR, so it does
 * not matter whether a source's PTS is ahead of its clock (ffmpeg, by 0.7 s) or already past
 * (Android). Jumps are spliced out. */
#include "lib/media/timeline.h"

#define STAMP_RANGE ((int64_t)1 << 33)
/* Less than this could be the network, or the gap between picture and sound. */
#define MIN_JUMP SECONDS(1)
#define MIN_ANNOUNCED_JUMP MSEC(100)
/* What a jump in a recording is replaced by. */
#define SPLICE_TIME MSEC(30)

static int64_t ticks_between(int64_t later, int64_t earlier) {
    int64_t forward = (later - earlier) & (STAMP_RANGE - 1);
    return forward < STAMP_RANGE / 2 ? forward : forward - STAMP_RANGE;
}

static Usec ticks_to_usec(int64_t ticks) {
    return ticks * 100 / 9;
}

Usec timeline_difference(int64_t later, int64_t earlier) {
    return ticks_to_usec(ticks_between(later, earlier));
}

void timeline_announce_jump(Timeline *timeline) {
    timeline->jump_announced = true;
}

/* How far the time is off, if the clock may have jumped. */
static Usec find_step(const Timeline *timeline, Usec time, Usec arrival) {
    if (!timeline->is_recorded)
        return arrival - time - timeline->lateness;
    /* A long step forward is a still screen, unless there has been no time for one. */
    bool is_pause = time > timeline->last_time && time < arrival + MIN_JUMP;
    return is_pause && !timeline->jump_announced ? 0 : timeline->last_time + SPLICE_TIME - time;
}

Usec timeline_map(Timeline *timeline, int64_t stamp, Usec arrival) {
    if (!timeline->started)
        *timeline = (Timeline){.is_recorded = timeline->is_recorded,
                               .started = true,
                               .last_stamp = stamp,
                               .origin = timeline->is_recorded ? 0 : arrival};
    timeline->ticks += ticks_between(stamp, timeline->last_stamp);
    timeline->last_stamp = stamp;

    Usec time = timeline->origin + ticks_to_usec(timeline->ticks);
    Usec step = find_step(timeline, time, arrival);
    if (ABS(step) > (timeline->jump_announced ? MIN_ANNOUNCED_JUMP : MIN_JUMP)) {
        time += step;
        timeline->origin = time;
        timeline->ticks = 0;
        timeline->jumps++;
    }
    timeline->jump_announced = false;
    timeline->lateness = arrival - time;
    timeline->last_time = time;
    return time;
}
