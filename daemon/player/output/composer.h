/* Draws a scene on a back end. It finds the cheapest plan that the driver accepts, and does once
 * whatever that leaves to the processor. It belongs to the output's thread. */
#pragma once

#include "base/loop.h"
#include "player/output/backend.h"
#include "player/output/plan.h"
#include "player/picture/hardware-converter.h"
#include "player/picture/picture-writer.h"

typedef struct {
    Picture picture;
    Overlay overlays[OVERLAYS];
    Size area;         /* of the display; all zero if a video sink has none of ours */
    unsigned rotation; /* of it all, clockwise */
    unsigned serial;   /* rises when the display has lost what it showed, or may take other plans */
} Scene;

/* How pictures get from the decoder to the screen. */
typedef struct {
    const char *scaler;   /* plane, compositor, xvideo, sink, processor or none */
    unsigned copies;      /* of each picture, made by the processor */
    FailureCode obstacle; /* why there is no faster path, or FAILURE_NONE */
} OutputPath;

/* All that the choice of a plan depends on. It has no padding, and is compared as bytes. */
typedef struct {
    uint64_t modifier;
    GstVideoRectangle part, place;
    GstVideoFormat format;
    int width, height;
    Colour colour;
    unsigned area_width, area_height, rotation, serial;
    unsigned overlays; /* a bit for each that goes with the picture */
    unsigned is_in_dma_buffers;
} PlanInputs;

/* With only the back end set, it is in its initial state. It must not move in memory. */
typedef struct {
    Backend *backend;
    PlanInputs inputs;
    size_t method; /* the cheapest that has not failed for those inputs */
    bool has_presented, paints_pointer;
    PictureWriter writer;
    HardwareConverter untiler, to_rgb;
    SpriteCache shown[OVERLAYS], painted[OVERLAYS];

    /* Of the last scene. */
    OutputPath path;
    bool is_pointer_cheap;
    bool has_new_plan, has_set_mode; /* these two stay set until the caller clears them */
} Composer;

/* Lets go of everything, the back end too. */
void composer_clear(Composer *composer);
/* `on_ready` runs between preparing and presenting, and may be NULL. */
bool composer_draw(Composer *composer, const Scene *scene, LoopCallback on_ready, void *data,
                   GError **error);
/* For a scene in which nothing else has changed. Returns false if that must be drawn again. */
bool composer_move_pointer(Composer *composer, const Scene *scene);
