/* Makes an H.264 sequence parameter set (7.3.2.1.1 and E.1.1) say that no picture is reordered.
 * Without that, a decoder may hold pictures until its buffer is full. The level rises if the
 * buffer needs that, and every other field is copied bit for bit. */
#pragma once

#include <glib.h>
#include <stdint.h>

#include "lib/media/bits.h"
#include "lib/media/colour.h"

/* An SPS with every scaling list at its longest is smaller than this. */
#define SPS_MAX_SIZE 2048

typedef enum {
    SPS_UNCHANGED,       /* it is malformed or interlaced, or it announces reordering */
    SPS_CANNOT_REORDER,  /* rewritten; it says or implies that nothing is reordered */
    SPS_MAY_YET_REORDER, /* rewritten; only the pictures can tell whether that was right */
} SpsOutcome;

/* Takes a NAL unit, from its header byte on, and appends it to `out`, rewritten or as it is. */
SpsOutcome sps_rewrite(const uint8_t *unit, size_t size, GByteArray *out);

/* The VUI's video signal type. All zero if the stream states none. */
typedef struct {
    uint32_t matrix_coefficients;
    bool is_full_range;
} SpsSignal;

/* Reads the beginning of a VUI, which is alike in H.264 and H.265. */
SpsSignal sps_read_signal(BitReader *reader);

/* The pictures that an SPS of H.264 or H.265 declares. */
typedef struct {
    uint64_t width, height; /* before cropping */
    uint32_t chroma_format;
    bool is_deep;        /* a sample takes two bytes */
    uint32_t references; /* or pictures held back for their order */
    SpsSignal signal;
} SpsPictures;

/* Where no matrix is stated, it is BT.709 for pictures larger than standard definition, upright or
 * not, and else BT.601. */
Colour sps_colour(const SpsPictures *pictures);

/* Fails unless the SPS is of a known profile, and can be read as far as its size. */
bool sps_read_pictures(BitReader *reader, SpsPictures *pictures);

/* The corner of what an SPS leaves after cropping, in pixels. */
typedef struct {
    unsigned left, top;
} SpsOrigin;

/* Appends the same SPS with nothing cropped at the left or the top, which many decoders get wrong.
 * Returns what is then still to be cut off there. */
SpsOrigin sps_uncrop(const uint8_t *unit, size_t size, GByteArray *out);
