/* Chooses how libavcodec spreads H.264 over the cores. It can change only at an IDR. */
#pragma once

#include <stdbool.h>

#include "base/usec.h"

typedef struct {
    bool by_frames;   /* or else by slices */
    unsigned threads; /* 0 before the first choice */
} Threads;

/* With only the cores set, it is in its initial state. */
typedef struct {
    unsigned cores;
    Threads current;
    unsigned frame_threads; /* that the stream needs, or 0 if the slice threads will do */
    unsigned slice_threads; /* that it gets otherwise */
    Usec other_load;        /* of scaling, sound and the rest, in per cent of one core */
    Usec lost_at;           /* or 0 */

    /* Of the frames since the load was last judged. */
    Usec last_dts, stream_time;
    Usec decoding, waiting, all_work;
    Usec calm_time; /* of stream that needed no frame threads, in a row */
} Threading;

/* What one frame has cost, from when the decoder was given it until it asked for the next. */
typedef struct {
    Usec dts;
    Usec decoding; /* processor time of the thread that feeds the decoder */
    Usec waiting;  /* the time that has passed */
    Usec all_work; /* processor time of the whole process, since the frame before */
} FrameCost;

/* Returns whether an IDR is needed, for a change that should not wait. */
bool threading_add_frame(Threading *threading, const FrameCost *cost);
void threading_note_loss(Threading *threading, Usec now);
/* For an IDR of so many slices. */
Threads threading_choose(Threading *threading, unsigned slices, Usec now);
