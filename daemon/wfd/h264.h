#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* With this many bytes, h264_opening always decides. */
#define H264_OPENING_SIZE 16

typedef enum {
    H264_UNDECIDED,
    H264_NEW_PICTURE,
    H264_SAME_PICTURE,
} H264Opening;

/* Whether these first bytes of a PES open an access unit or go on with the one before. */
H264Opening h264_opening(const uint8_t *data, size_t size);

/* What an access unit holds up to its first slice. Zero is the initial state. */
typedef struct {
    size_t scanned;
    bool has_slice;
    bool is_key; /* decoding can start here: an IDR picture or a recovery point */
} H264Summary;

/* Takes the whole unit so far, and looks only at what is new. */
void h264_summarize(H264Summary *summary, const uint8_t *data, size_t size);
