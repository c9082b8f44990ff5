/* Scales and turns the source's pointer as the picture is. It draws the pointer into a picture and
 * takes it out again, or makes an image of it for a display that shows it apart. */
#pragma once

#include "player/video/cropper.h"
#include "player/video/cursor-channel.h"

/* Zero is the initial state. */
typedef struct {
    GByteArray *covered; /* the rows of the last picture as they were, or NULL */
    int top, bottom;
} CursorPainter;

/* How the source's picture became the screen's. */
typedef struct {
    Size decoded;
    Box part;      /* that is left after cropping, in fractions */
    double aspect; /* of that part */
    unsigned rotation;
} Projection;

/* Zero is the initial state. */
typedef struct {
    cairo_surface_t *shape, *image;
    cairo_matrix_t matrix; /* that made the one of the other */
} PointerImage;

Projection projection_of(const Picture *picture, unsigned rotation);

/* The pointer as a screen of that size shows it, and where its corner goes. The image stays the
 * same object while only the place changes. NULL if the pointer is hidden, or would be huge. */
cairo_surface_t *pointer_image_follow(PointerImage *image, Pointer pointer,
                                      const Projection *projection, Size screen, int *x, int *y);
void pointer_image_clear(PointerImage *image);

void cursor_painter_clear(CursorPainter *painter);

/* Takes ownership of the picture, and returns it or a copy. */
GstBuffer *cursor_painter_draw(CursorPainter *painter, GstBuffer *picture, const GstCaps *caps,
                               Pointer pointer, const Projection *projection);
/* A copy of the picture that was drawn into last, without the pointer. */
GstBuffer *cursor_painter_undo(CursorPainter *painter, GstBuffer *picture, const GstCaps *caps);
