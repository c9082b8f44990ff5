#pragma once

#include "player/display/display.h"
#include "player/playback/pipeline.h"

/* The end of a pipeline, from raw pictures on. Must not move in memory. */
typedef struct {
    Output *display; /* or NULL */
    GstElement *sink;
    GstElement *size_filter;
    GstPad *input; /* of the sink */
    bool needs_exact_size, drops_when_busy;
} Screen;

/* Appends conversion, scaling and the sink that video.sink describes, and takes the pipeline to the
 * READY state. Deinit it after the pipeline, also on failure. */
bool screen_init(Screen *screen, Pipeline *pipeline, GstElement *after, Output *display,
                 const char *sink, GError **error);
void screen_deinit(Screen *screen);

/* Follows a change in the display's area, from the next picture on. */
void screen_fit(Screen *screen);
