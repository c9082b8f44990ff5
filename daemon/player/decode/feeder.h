/* Gives the decoder the frames from the queue, on the decoder's thread. For libav's H.264 decoder
 * it also sets the threads, as lib/playout/threading.h chooses them. */
#pragma once

#include "lib/playout/threading.h"
#include "player/decode/frame-queue.h"
#include "player/pipeline/pipeline.h"

typedef struct {
    /* Returns once the decoder may have another frame, with the time that this will spend in it. */
    Usec (*wait)(void *data);
    /* Runs just before the decoder gets the frame, which it may change. */
    void (*note)(void *data, GstBuffer *frame);
    void *data;
} FeederCallbacks;

/* Must not move in memory. */
typedef struct {
    FrameQueue *queue;
    FeederCallbacks callbacks;
    GstElement *decoder; /* whose threads it sets, or NULL */
    Threading threading;
    FrameCost cost; /* of the frame that is being decoded; its times are those at its start */
    bool is_decoding;
    unsigned held; /* pictures that frame threads have not given out */
    unsigned openings;
    uint64_t losses;
} Feeder;

/* The pipeline has a decoder chain, and has not started. The feeder needs no deinit. */
void feeder_init(Feeder *feeder, Pipeline *pipeline, FrameQueue *queue,
                 const FeederCallbacks *callbacks);
