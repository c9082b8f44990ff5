/* What lies over the picture, and how it is scaled and turned with it. */
#pragma once

#include <cairo.h>

#include "player/picture/picture.h"

/* From the bottom up. */
typedef enum {
    OVERLAY_BANNER,
    OVERLAY_MICROPHONE,
    OVERLAY_POINTER,
    OVERLAYS,
} OverlayKind;

typedef struct {
    cairo_surface_t *image; /* with alpha; NULL while there is none */
    Point corner;           /* in the decoded picture's pixels; the banner finds its own place */
    Size area;              /* that the banner was drawn for */
} Overlay;

/* An overlay at its final size, and the pixel at which its corner lies. */
typedef struct Sprite {
    cairo_surface_t *image; /* or NULL */
    GstVideoRectangle place;
} Sprite;

/* Zero is the initial state. */
typedef struct {
    cairo_surface_t *source, *image;
    cairo_matrix_t matrix; /* that made the one of the other */
} SpriteCache;

/* Takes a reference to the image, and drops the one that it had. */
void overlay_set(Overlay *overlay, Overlay value);
bool overlay_equal(Overlay one, Overlay other);

/* For a picture whose part lies at that place, turned by that much. The cache owns the image, which
 * stays the same object while only the corner moves. There is none if it would be huge. */
Sprite overlay_to_sprite(SpriteCache *cache, const Overlay *overlay, const Picture *picture,
                         GstVideoRectangle place, unsigned rotation);
void sprite_cache_clear(SpriteCache *cache);
/* Returns the rectangle that it has changed. */
GstVideoRectangle sprite_blend(Sprite sprite, const Raster *target);
