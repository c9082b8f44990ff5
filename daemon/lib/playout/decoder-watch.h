/* Follows the frames that go into a decoder and the pictures that come out. It limits the frames in
 * flight, since a Raspberry Pi's decoder takes in seconds of them and so hides that it has fallen
 * behind. It also says when a decoder has stalled. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/usec.h"

/* More than a decoder can hold back for their order. */
#define DECODER_WATCH_FRAMES 20

/* Zero is the initial state. */
typedef struct {
    Usec fed_at[DECODER_WATCH_FRAMES]; /* of the frames in flight, oldest first */
    unsigned in_flight;
    unsigned held_back; /* frames that it has turned out to need beyond the usual limit */
    Usec waited_since;  /* for the next picture */
    Usec pace;          /* from one picture to the next while it is at its limit; or 0 */
    bool is_at_limit, was_pushed, is_dropping;

    Usec owed_since; /* a picture, or 0 */
    bool is_owed_for_idr, has_given_picture;
    unsigned owed_frames;
    size_t kept_frames, kept_bytes; /* all since the last picture */
} DecoderWatch;

typedef struct {
    size_t size;
    bool is_idr;
    bool is_damaged; /* a loss has yet to be repaired, so a decoder may drop it */
} WatchedFrame;

typedef enum {
    DECODER_WORKS,
    DECODER_STALLED,
    DECODER_OVERFED, /* it keeps too many frames that can give no picture; that is not its fault */
} DecoderVerdict;

/* Until when the next frame should wait for a picture to come out; 0 if it need not. */
Usec decoder_watch_wait_until(DecoderWatch *watch);
/* How long a frame that goes in now will be inside. 0 unless the decoder is the bottleneck. */
Usec decoder_watch_time_inside(const DecoderWatch *watch);
DecoderVerdict decoder_watch_add_frame(DecoderWatch *watch, WatchedFrame frame, Usec now);
/* `fed_at` is its frame's time, or 0 if that is not known. */
void decoder_watch_add_picture(DecoderWatch *watch, Usec fed_at, Usec now);
/* Frames were skipped for being late, so what it seemed to need may only have been a backlog. */
void decoder_watch_note_overload(DecoderWatch *watch);
