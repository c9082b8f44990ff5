/* Applies video.fit between the decoder and the screen. lib/playout/cropping.h has the rules. */
#pragma once

#include <gst/video/video.h>

#include "lib/playout/cropping.h"
#include "lib/playout/placement.h"

/* Drives a videocrop element, on the thread that feeds it. Must not move in memory. */
typedef struct {
    Fit fit;
    GstElement *element;
    Margins margins;
} Cropper;

/* What is left of a picture. */
typedef struct {
    Box part;      /* in fractions of the whole */
    double aspect; /* of that part, whose pixels need not be square */
} Cutout;

/* Without an element it cuts nothing. */
void cropper_init(Cropper *cropper, Fit fit, GstElement *element);
/* Call it before the element gets the picture. The display's aspect is 0 if there is none. */
Cutout cropper_follow(Cropper *cropper, GstBuffer *picture, const GstVideoInfo *format,
                      double display_aspect);
