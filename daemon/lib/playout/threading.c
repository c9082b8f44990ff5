/* Slice threads add no delay, but help only a picture of several slices, and libavcodec conceals no
 * loss under them. Frame threads help any stream, but each one after the first holds a picture
 * back. So one thread is the rule, and each of the others is used only while it pays. */
#include "lib/playout/threading.h"

#define JUDGED_TIME MSEC(250)
/* A longer step between frames is a still screen, or a jump of the clock. */
#define MAX_FRAME_INTERVAL MSEC(100)
/* In per cent of one core. Near the first, any harder picture leaves a queue that takes long to go.
 */
#define OVERLOAD 90
#define CALM_LOAD 70
#define CALM_TIME SECONDS(3)
#define MAX_FRAME_THREADS 4
#define LOSS_MEMORY SECONDS(60)

static bool is_overloaded(const Threading *threading) {
    Threads current = threading->current;
    bool is_alone = current.threads <= 1;
    Usec load = is_alone ? threading->decoding : threading->waiting;
    /* More threads cannot help while other programs keep the present ones from running. */
    bool has_its_cores =
        is_alone || 100 * threading->all_work > CALM_LOAD * (Usec)current.threads * load;
    return current.threads && has_its_cores && 100 * load > OVERLOAD * threading->stream_time;
}

static void judge_load(Threading *threading) {
    /* Only a decoder of one thread can be told apart from the rest of the process. */
    if (threading->current.threads == 1)
        threading->other_load =
            100 * (threading->all_work - threading->decoding) / threading->stream_time;
    Usec calm_load = CALM_LOAD * (Usec)threading->slice_threads + threading->other_load;
    bool is_calm = 100 * threading->all_work < calm_load * threading->stream_time;
    threading->calm_time = is_calm ? threading->calm_time + threading->stream_time : 0;
    unsigned more = threading->current.threads + 1;
    if (threading->calm_time >= CALM_TIME && !is_overloaded(threading))
        threading->frame_threads = 0;
    else if (is_overloaded(threading) && more <= MIN(threading->cores, MAX_FRAME_THREADS))
        threading->frame_threads = more;
    threading->stream_time = threading->decoding = threading->waiting = threading->all_work = 0;
}

bool threading_add_frame(Threading *threading, const FrameCost *cost) {
    Usec interval = cost->dts - threading->last_dts;
    threading->last_dts = cost->dts;
    threading->stream_time += interval < 0 ? MAX_FRAME_INTERVAL : MIN(interval, MAX_FRAME_INTERVAL);
    threading->decoding += cost->decoding;
    threading->waiting += cost->waiting;
    threading->all_work += cost->all_work;
    if (threading->stream_time < JUDGED_TIME)
        return false;
    unsigned before = threading->frame_threads;
    judge_load(threading);
    return threading->frame_threads != before;
}

void threading_note_loss(Threading *threading, Usec now) {
    threading->lost_at = now;
}

Threads threading_choose(Threading *threading, unsigned slices, Usec now) {
    bool has_losses = threading->lost_at && now - threading->lost_at < LOSS_MEMORY;
    threading->slice_threads = has_losses ? 1 : CLAMP(slices, 1, threading->cores);
    threading->current = threading->frame_threads ? (Threads){true, threading->frame_threads}
                                                  : (Threads){false, threading->slice_threads};
    return threading->current;
}
