/* Rewrites each SPS of an H.264 stream, as sps.h describes, until the stream turns out to reorder
 * its pictures after all. Wi-Fi Display allows no B slices, so that is rare. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/media/sps.h"

/* Zero is the initial state. */
typedef struct {
    bool
        has_guessed; /* the decoder has an SPS that wrongly rules reordering out, if there is any */
    bool has_seen_reordering;
    SpsOrigin origin; /* what the last SPS has left to be cut off after decoding */
} SpsRewriter;

typedef struct {
    GByteArray *replacement; /* the caller's; NULL if the access unit is to stay as it is */
    bool is_out_of_order;    /* the decoder will give it out after a later picture */
    bool needs_idr;          /* and with it, the source's own SPS */
} SpsRewriting;

SpsRewriting sps_rewriter_add(SpsRewriter *rewriter, const uint8_t *unit, size_t size);
