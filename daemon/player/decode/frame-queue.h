/* The one queue between the socket and the screen. A frame here is an access unit, still
 * compressed. It waits for its time in the paced latency modes, and otherwise only for the decoder.
 * The queue applies the verdicts of lib/playout/backlog.h, and knows whether the decoder needs an
 * IDR. Any thread may use it. */
#pragma once

#include <gst/gst.h>

#include "player/pipeline/frame-marks.h"
#include "player/pipeline/schedule.h"

/* Called with the queue locked, on whichever thread caused the change. */
typedef void (*IdrCallback)(void *data, bool needed);

typedef struct FrameQueue FrameQueue;

FrameQueue *frame_queue_new(Schedule *schedule, IdrCallback callback, void *data);
void frame_queue_free(FrameQueue *queue);

/* Takes ownership of a frame from wfdreceiver. Never blocks. */
void frame_queue_push(FrameQueue *queue, GstBuffer *frame);
/* For a frame that is not to be shown. It only notes whether that is an IDR. */
void frame_queue_pass_over(FrameQueue *queue, GstBuffer *frame);
/* Waits for the next frame to be due. Returns NULL at the deadline, and while closed. A frame
 * counts as later by the time that frames now spend inside the decoder. */
GstBuffer *frame_queue_pop(FrameQueue *queue, Usec deadline, Usec time_in_decoder);

/* Closing wakes the decoder's thread. Reopening is for a new decoder, which needs an IDR. */
void frame_queue_set_closed(FrameQueue *queue, bool closed);
/* Drops all that waits. */
void frame_queue_clear(FrameQueue *queue);
/* The picture is wrong until an IDR comes, but frames go on to the decoder. */
void frame_queue_need_idr(FrameQueue *queue);
/* The same, but the callback runs even if an IDR is awaited already, since that IDR may be what was
 * lost. */
void frame_queue_note_loss(FrameQueue *queue);

bool frame_queue_has_had_idr(FrameQueue *queue);
bool frame_queue_has_loss_since_idr(FrameQueue *queue);
uint64_t frame_queue_dropped_count(FrameQueue *queue);
uint64_t frame_queue_loss_count(FrameQueue *queue);
