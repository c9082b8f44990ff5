/* The end of a GStreamer pipeline, which gets raw pictures onto the display at once, filling it
 * with their aspect kept. Scaling is left to the video sink wherever that can do it. A Screen must
 * not move in memory. */
#pragma once

#include "player/display/display.h"
#include "player/playback/pipeline.h"
#include "player/surface/surface.h"

typedef struct {
    Output *display; /* or NULL */
    GstElement *conversion, *sink;
    GstElement *size_filter;
    GstPad *input; /* of the sink */
    bool needs_exact_size, drops_when_busy;
    bool is_automatic; /* video.sink is auto */
} Screen;

/* Appends conversion, scaling and the sink that video.sink describes, and takes the pipeline to the
 * READY state. Deinit it after the pipeline, also on failure. */
bool screen_init(Screen *screen, Pipeline *pipeline, GstElement *after, Output *display,
                 const char *sink, GError **error);
void screen_deinit(Screen *screen);

/* Follows a change in the display's area, from the next picture on. */
void screen_fit(Screen *screen);

/* For a screen whose conversion makes so many copies. */
ScreenPath screen_path(const Screen *screen, unsigned copies);
/* What a screen would be for a phone's pictures. The display may be NULL. */
ScreenPath screen_expect_path(Output *display, const char *sink);
