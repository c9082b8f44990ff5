/* Gets decoded pictures and the source's pointer onto the screen. One kind uses the display's own
 * Surface, and the other a GStreamer video sink. */
#pragma once

#include "lib/playout/cropping.h"
#include "player/display/display.h"
#include "player/playback/pipeline.h"
#include "player/surface/surface.h"
#include "player/video/banner-place.h"

typedef struct {
    Output *display; /* or NULL */
    const char *sink;
    Fit fit;
    bool is_from_hardware;
    bool allows_tiled; /* pictures that the processor cannot read */
    /* Runs just before the display gets a new picture, on the thread that shows it. */
    void (*on_ready)(void *data, GstBuffer *picture);
    void *data;
} RendererSetup;

typedef struct Renderer Renderer;

typedef struct {
    /* These two are for the mailbox's thread. The first may take the picture's references. The
     * second keeps a still picture and its pointer right, and sets when to call it again. */
    bool (*show)(Renderer *renderer, Picture *picture, Pointer pointer, GError **error);
    bool (*maintain)(Renderer *renderer, Pointer pointer, Usec *again, GError **error);

    /* The rest are for the main thread. */

    /* The display's area has changed. Returns whether only a new picture can follow that. */
    bool (*fit)(Renderer *renderer);
    /* All zero before the first. */
    Picture (*last_picture)(Renderer *renderer);
    ScreenPath (*path)(Renderer *renderer);
    /* Lets go of the pictures, before the pipeline closes. Free it afterwards. */
    void (*stop)(Renderer *renderer);
    void (*free)(Renderer *renderer);
} RendererDriver;

/* The first member of each kind's own structure. */
struct Renderer {
    const RendererDriver *driver;
    RendererSetup setup;
    bool waits_for_refresh; /* in `show` */
    Banner banner;          /* to be shown; the mailbox's thread sets it before each call */
};

/* Each appends what it needs to the pipeline, after the decoder's bin. Each returns a renderer even
 * if it has set the error; stop and free that as any other. */
Renderer *surface_renderer_new(const RendererSetup *setup, Pipeline *pipeline, GstElement *decoder,
                               GError **error);
Renderer *sink_renderer_new(const RendererSetup *setup, Pipeline *pipeline, GstElement *decoder,
                            GError **error);
