/* Where the banner lies over a picture: in the middle, near the bottom. */
#pragma once

#include "player/video/cursor-painter.h"

typedef struct {
    cairo_surface_t *image; /* NULL while there is none */
    Size area;              /* for which it was drawn */
} Banner;

/* Takes a reference to the image, and drops the one that it had. */
void banner_set(Banner *banner, Banner value);

/* The banner is drawn as a pointer is. */
typedef struct {
    Pointer pointer;
    Projection projection;
} BannerPlace;

/* The result borrows the image. */
BannerPlace banner_place(Banner banner, Projection picture);
