/* Applies video.fit to decoded pictures. lib/playout/cropping.h has the rules. */
#pragma once

#include "lib/playout/cropping.h"
#include "player/surface/picture.h"

/* With only the fit set, it is in its initial state. */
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

/* Sets the part of a whole picture. The display's aspect is 0 if there is none. */
void cropper_follow(Cropper *cropper, Picture *picture, double display_aspect);
Cutout cutout_of(const Picture *picture);
