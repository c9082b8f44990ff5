/* A decoder allocates whatever an SPS declares, and a few bytes can declare gigabytes. This reads
 * each SPS before the decoder does, and compares it with what the agreed mode can need. */
#pragma once

#include "lib/media/sps.h"
#include "lib/rtsp/video-format.h"

typedef enum {
    PICTURES_FIT, /* or the access unit has no SPS */
    PICTURES_UNREADABLE,
    PICTURES_TOO_LARGE,
} PictureVerdict;

typedef struct {
    PictureVerdict verdict;
    SpsPictures pictures; /* of the last SPS that was read; all zero without one */
} PictureCheck;

/* Takes a whole access unit, and the pixels of the agreed mode. */
PictureCheck picture_limit_check(WfdVideoCodec codec, const uint8_t *unit, size_t size,
                                 uint32_t agreed_pixels);
