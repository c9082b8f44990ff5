/* A place where the player itself shows pictures, with no GStreamer video sink: the planes of a
 * graphics card, subsurfaces on a Wayland compositor, or memory that an X server shares. It hands
 * the decoder's buffers on wherever the display takes them. Its display owns it. The idle screen
 * and the picture use it in turn, each from one thread. */
#pragma once

#include <cairo.h>

#include "base/failure.h"
#include "base/loop.h"
#include "player/surface/picture.h"

/* How pictures get from the decoder to the screen. */
typedef struct {
    const char *scaler;   /* plane, compositor, xvideo, sink, processor or none */
    unsigned copies;      /* of each picture, made by the processor */
    FailureCode obstacle; /* why there is no faster way, or FAILURE_NONE */
} ScreenPath;

/* An image with alpha, and the pixel of the screen at which its corner lies. */
typedef struct {
    cairo_surface_t *image; /* or NULL */
    int x, y;
} Sprite;

/* One picture on its way through a surface. */
typedef struct {
    const Picture *picture;
    bool is_from_hardware;
    /* Runs when the picture is ready, just before the display gets it. May be NULL. */
    LoopCallback on_ready;
    void *data;
    Sprite banner; /* to lie over the picture */
    /* These are filled in. */
    ScreenPath path;
    bool has_shown_banner;
} Showing;

typedef struct Surface Surface;

typedef struct {
    /* Where waits_for_refresh is set, it returns once the picture is on the screen. It keeps a
     * reference for as long as the display reads the picture. */
    bool (*show)(Surface *surface, Showing *showing, GError **error);
    /* Shows black, and lets go of the pictures and the pointer. */
    void (*clear)(Surface *surface);
    /* Puts an image over the picture, with its corner at that pixel; NULL hides it. Returns false
     * if the display cannot, and then shows none. */
    bool (*show_pointer)(Surface *surface, cairo_surface_t *image, int x, int y);
    /* The path that a phone's pictures would take. */
    ScreenPath (*expect)(Surface *surface, bool is_from_hardware);
    Size (*size)(Surface *surface);
    bool waits_for_refresh;
} SurfaceDriver;

/* The first member of each driver's own structure. Nothing in it changes while it is in use. */
struct Surface {
    const SurfaceDriver *driver;
    unsigned rotation;   /* of all that it shows, in degrees clockwise */
    GArray *dma_formats; /* of DrmFormat: what the display takes in DMA buffers */
};
