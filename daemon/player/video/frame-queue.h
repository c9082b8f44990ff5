#pragma once

#include <gst/gst.h>

#include "player/playback/schedule.h"

/* Called with the queue locked, on whichever thread caused the change. */
typedef void (*IdrCallback)(void *data, bool needed);

typedef struct FrameQueue FrameQueue;

FrameQueue *frame_queue_new(Schedule *schedule, IdrCallback callback, void *data);
void frame_queue_free(FrameQueue *queue);

/* Takes a frame from wfdreceiver. Never blocks. */
void frame_queue_push(FrameQueue *queue, GstBuffer *frame);
/* For one that is not to be shown: only notes whether it is a key frame. */
void frame_queue_pass_over(FrameQueue *queue, GstBuffer *frame);
/* Waits for the next frame to be due. Returns NULL at the deadline, once after a nudge, and while
 * closed. */
GstBuffer *frame_queue_pop(FrameQueue *queue, Usec deadline);
void frame_queue_nudge(FrameQueue *queue);
bool frame_queue_is_closed(FrameQueue *queue);

/* Closing wakes the decoder's thread. Reopening is for a new decoder, which needs a key frame. */
void frame_queue_set_closed(FrameQueue *queue, bool closed);
/* The picture is wrong until a key frame comes, but frames go on to the decoder. */
void frame_queue_need_idr(FrameQueue *queue);
/* The same, but it is said again even if one is awaited: that may be what was lost. */
void frame_queue_note_loss(FrameQueue *queue);

uint64_t frame_queue_dropped_count(FrameQueue *queue);

/* These marks stay on a frame through the decoder. The first two are 0 if they have been lost
 * there. */
Usec frame_arrival(GstBuffer *frame);
uint32_t frame_rtp_time(GstBuffer *frame);
bool frame_is_hidden(GstBuffer *frame);
/* Gives a frame the first two, as wfdreceiver does. */
void frame_mark(GstBuffer *frame, Usec arrival, uint32_t rtp_time);
