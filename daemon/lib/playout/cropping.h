/* Chooses which part of a picture is shown, for video.fit. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* In the order of video.fit's words. */
typedef enum {
    FIT_WHOLE,
    FIT_FILL,
    FIT_CROP,
} Fit;

/* What is cut off at left and right, and at top and bottom. Both are in pixels, and even because of
 * chroma subsampling. */
typedef struct {
    unsigned sides, ends;
} Margins;

typedef struct {
    const uint8_t *pixels; /* 8 bits of brightness each */
    size_t stride;
    unsigned width, height;
} Luma;

/* The margins that crop a picture to the display's aspect ratio. */
Margins cropping_fill(unsigned width, unsigned height, double picture_aspect,
                      double display_aspect);
/* The black bars in a picture, given those of the one before. */
Margins cropping_find_bars(const Luma *luma, Margins before);
