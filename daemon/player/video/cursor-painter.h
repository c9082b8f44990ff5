/* Draws the source's pointer into pictures that are ready for the screen, and takes it out again.
 */
#pragma once

#include <gst/video/video.h>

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

void cursor_painter_clear(CursorPainter *painter);

/* Takes ownership of the picture, and returns it or a copy. */
GstBuffer *cursor_painter_draw(CursorPainter *painter, GstBuffer *picture, const GstCaps *caps,
                               Pointer pointer, const Projection *projection);
/* A copy of the picture that was drawn into last, without the pointer. */
GstBuffer *cursor_painter_undo(CursorPainter *painter, GstBuffer *picture, const GstCaps *caps);
