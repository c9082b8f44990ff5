/* Gives the decoder the frames from the queue, on the decoder's thread. For libav's H.264 decoder
 * it also sets the threads, as lib/playout/threading.h chooses them. */
#pragma once

#include "lib/playout/threading.h"
#include "player/playback/pipeline.h"
#include "player/video/frame-queue.h"

/* Runs just before the decoder gets the frame, which it may change. */
typedef void (*FeedCallback)(void *data, GstBuffer *frame);

/* Must not move in memory. */
typedef struct {
    FrameQueue *queue;
    FeedCallback callback;
    void *data;
    GstElement *decoder; /* whose threads it sets, or NULL */
    Threading threading;
    FrameCost cost; /* of the frame that is being decoded; its times are those at its start */
    bool is_decoding;
    unsigned held; /* pictures that frame threads have not given out */
    unsigned openings;
    uint64_t losses;
} Feeder;

/* The pipeline has a decoder chain, and has not started. The feeder needs no deinit. */
void feeder_init(Feeder *feeder, Pipeline *pipeline, FrameQueue *queue, FeedCallback callback,
                 void *data);
