#include "lib/playout/decoder-watch.h"

#include <string.h>

/* Enough to keep each stage of a hardware decoder busy. */
#define USUAL_LIMIT 4
/* A decoder that is silent for so long wants a further frame, and then one after each step. */
#define PATIENCE MSEC(200)
#define PUSH_STEP MSEC(40)
/* It has stalled when it owes a picture for more frames than its buffer holds, and for so long. */
#define STALL_FRAMES 20
#define STALL_TIME MSEC(700)
/* A decoder keeps each frame that it has made no picture of, as it does while the IDR stays away.
 */
#define MAX_KEPT_FRAMES 120
#define MAX_KEPT_BYTES ((size_t)24 << 20)

static bool is_full(const DecoderWatch *watch) {
    return watch->in_flight >= USUAL_LIMIT + watch->held_back;
}

Usec decoder_watch_wait_until(DecoderWatch *watch) {
    watch->is_at_limit = is_full(watch) && watch->in_flight < DECODER_WATCH_FRAMES;
    return watch->is_at_limit ? watch->waited_since + (watch->was_pushed ? PUSH_STEP : PATIENCE)
                              : 0;
}

Usec decoder_watch_time_inside(const DecoderWatch *watch) {
    return watch->pace * (watch->in_flight + 1);
}

static void forget_oldest(DecoderWatch *watch, unsigned count) {
    watch->in_flight -= count;
    memmove(watch->fed_at, watch->fed_at + count, watch->in_flight * sizeof *watch->fed_at);
}

static void add_in_flight(DecoderWatch *watch, WatchedFrame frame, Usec now) {
    /* After a loss, silence means that the decoder has dropped those pictures. */
    if (frame.is_damaged && is_full(watch))
        watch->is_dropping = true;
    if (watch->is_dropping)
        forget_oldest(watch, watch->in_flight);
    watch->is_dropping &= !frame.is_idr;
    watch->was_pushed = is_full(watch);
    if (watch->was_pushed || watch->is_dropping)
        watch->pace = 0;
    watch->waited_since = now;
    forget_oldest(watch, watch->in_flight == DECODER_WATCH_FRAMES);
    watch->fed_at[watch->in_flight++] = now;
}

DecoderVerdict decoder_watch_add_frame(DecoderWatch *watch, WatchedFrame frame, Usec now) {
    add_in_flight(watch, frame, now);
    if (frame.is_damaged && !watch->is_owed_for_idr)
        watch->owed_since = watch->owed_frames = 0;
    if (!watch->owed_since && (frame.is_idr || (watch->has_given_picture && !frame.is_damaged)))
        watch->owed_since = now;
    watch->is_owed_for_idr |= frame.is_idr;
    watch->kept_bytes += frame.size;
    bool is_overfed = ++watch->kept_frames > MAX_KEPT_FRAMES || watch->kept_bytes > MAX_KEPT_BYTES;
    bool has_stalled = watch->owed_since && (is_overfed || (++watch->owed_frames > STALL_FRAMES &&
                                                            now - watch->owed_since > STALL_TIME));
    if (has_stalled || is_overfed)
        *watch = (DecoderWatch){0};
    return has_stalled ? DECODER_STALLED : is_overfed ? DECODER_OVERFED : DECODER_WORKS;
}

void decoder_watch_add_picture(DecoderWatch *watch, Usec fed_at, Usec now) {
    unsigned done = fed_at ? 0 : MIN(watch->in_flight, 1);
    while (done < watch->in_flight && watch->fed_at[done] <= fed_at)
        done++;
    forget_oldest(watch, done);
    if (watch->was_pushed && watch->in_flight >= USUAL_LIMIT)
        watch->held_back = MAX(watch->held_back, watch->in_flight + 1 - USUAL_LIMIT);
    watch->pace = watch->is_at_limit && !watch->was_pushed ? now - watch->waited_since : 0;
    watch->waited_since = now;
    watch->was_pushed = watch->is_dropping = watch->is_owed_for_idr = false;
    watch->has_given_picture = true;
    watch->owed_since = watch->owed_frames = 0;
    watch->kept_frames = watch->kept_bytes = 0;
}

void decoder_watch_note_overload(DecoderWatch *watch) {
    watch->held_back = 0;
}
