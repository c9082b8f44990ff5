/* How the work for one scene is shared between the processor and the display. The core proposes
 * plans to the driver, cheapest first, until that accepts one. */
#pragma once

#include "player/output/overlay.h"
#include "player/picture/picture-changes.h"

/* Memory of the display's that the processor draws into. A driver begins it as all zero but for the
 * first two members, over pixels that are zero too, and clears its picture in the end. */
typedef struct {
    Raster raster;
    bool is_reused; /* for every scene, so that only the rows that change need be written */

    GstVideoRectangle place; /* outside of which it is black */
    Picture picture;         /* that is there, if it is cheap to compare with; or all zero */
    Rows painted;            /* with overlays */
} Canvas;

typedef struct Plan Plan;

struct Plan {
    const Picture *picture;
    bool is_direct;      /* the display reads the picture's own buffer, and not a canvas */
    bool fills_area;     /* the canvas is the whole area, so nothing is left to the display */
    GstVideoInfo format; /* of the buffer that the display gets */
    GstVideoRectangle from, to; /* what it shows of that buffer, and where */
    unsigned rotation;          /* that is left to the display, clockwise */
    Size area;
    Sprite overlays[OVERLAYS]; /* but for the pointer, which moves by itself */
    bool is_new; /* it differs from the last that was presented, in more than pixels and sprites */

    /* The driver sets these as it prepares. */
    Canvas *canvas;
    unsigned taken_overlays; /* a bit for each OverlayKind */

    GstVideoRectangle damage; /* of the canvas, once the core has written it */
    bool has_set_mode;        /* the driver says so as it presents */
};
