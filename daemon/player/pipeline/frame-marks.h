/* Numbers that stay on a frame through the decoder, and so are on its picture too. */
#pragma once

#include <gst/gst.h>

#include "base/usec.h"

typedef enum {
    MARK_ARRIVAL, /* wfdreceiver sets these two; frame_arrival reads the first */
    MARK_RTP_TIME,
    MARK_FED,        /* when the decoder was given it, as a Usec */
    MARK_HIDDEN,     /* it is to be decoded but not shown */
    MARK_AFTER_LOSS, /* it is the first whole IDR since a loss */
    MARK_COLOUR,     /* one more than its Colour */
    MARKS,
} FrameMark;

/* Takes ownership of the frame, and returns it or a copy. */
GstBuffer *frame_add_mark(GstBuffer *frame, FrameMark mark, uint64_t value);
/* 0 if it has none, as when the decoder has dropped it. */
uint64_t frame_read_mark(GstBuffer *frame, FrameMark mark);

Usec frame_arrival(GstBuffer *frame);
/* Gives a writable frame its arrival and its RTP time, as wfdreceiver does. */
void frame_mark_arrival(GstBuffer *frame, Usec arrival, uint32_t rtp_time);
