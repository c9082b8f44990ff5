/* Finds where an H.264 or H.265 access unit starts, and whether it is an IDR. */
#pragma once

#include <stddef.h>

#include "lib/rtsp/video-format.h"

/* With this many bytes, nal_opening always decides. */
#define NAL_OPENING_SIZE 16

typedef enum {
    NAL_UNDECIDED,
    NAL_NEW_PICTURE,
    NAL_SAME_PICTURE,
    NAL_NO_PICTURE, /* a filler or the like, which may follow a picture and adds nothing to it */
} NalOpening;

/* Whether these first bytes of a PES open an access unit or go on with the one before. */
NalOpening nal_opening(WfdVideoCodec codec, const uint8_t *data, size_t size);

/* What an access unit holds up to its first slice. Zero is the initial state. */
typedef struct {
    size_t scanned;
    bool has_slice;
    bool is_idr; /* or another picture at which decoding can start: an IRAP or a recovery point */
} NalSummary;

/* Takes the whole unit so far, and looks only at what is new. */
void nal_summarize(WfdVideoCodec codec, NalSummary *summary, const uint8_t *data, size_t size);

/* The slices of a whole H.264 access unit that is an IDR with an SPS before it; otherwise 0. */
unsigned nal_count_slices_after_sps(const uint8_t *data, size_t size);
