/* Applies video.fit to decoded pictures. lib/playout/cropping.h has the rules. */
#pragma once

#include "lib/playout/cropping.h"
#include "player/picture/picture.h"

/* Zero is the initial state. */
typedef struct {
    Fit fit;
    Margins margins;
    int width, height; /* of the picture that those are for */
} Cropper;

/* What is left of a picture. */
typedef struct {
    Box part;      /* in fractions of the whole */
    double aspect; /* of that part, whose pixels need not be square */
} Cutout;

/* Sets the picture's part. The display's aspect is 0 if there is none. */
void cropper_follow(Cropper *cropper, Picture *picture, Fit fit, double display_aspect);
Cutout cutout_of(const Picture *picture);
