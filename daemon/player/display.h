/* Where pictures go: a Wayland compositor, an X server, or the console through KMS. The player owns
 * the window or the device, and lends it to a GStreamer sink. */
#pragma once

#include <gst/gst.h>

#include "player/input.h"
#include "wfd/video-format.h"

typedef enum {
    DISPLAY_RESIZED,
    DISPLAY_CLOSED, /* by the user */
} DisplayEvent;

typedef struct {
    const char *title;
    bool fullscreen;
    void (*callback)(void *data, DisplayEvent event);
    InputCallback on_input;
    void *data;
} DisplayOptions;

/* Xlib has taken the name Display. */
typedef struct Output Output;

typedef struct {
    const char *name;
    /* Reads mode, connector and edid anew. May be NULL if events keep them current. */
    void (*describe)(Output *output);
    /* The GStreamer sink for video.sink=auto. */
    const char *(*default_sink)(Output *output);
    /* Gives the window or device to the element, if that is a sink for this kind of display.
     * Returns true if the sink shows pictures of the area's size only. */
    bool (*lend)(Output *output, GstElement *element);
    /* May be NULL. */
    void (*set_visible)(Output *output, bool visible);
    void (*free)(Output *output);
    /* For a display whose input must be asked for. May be NULL. */
    void (*set_listening)(Output *output, bool listening);
} DisplayDriver;

/* The first member of each driver's own structure. */
struct Output {
    const DisplayDriver *driver;
    DisplayOptions options;
    WfdMode mode; /* of the screen; zero where unknown */
    char connector[32];
    GBytes *edid;           /* or NULL */
    unsigned width, height; /* of the area to draw in */
    bool visible;
};

/* Opens the display that the sink, which may be "auto", draws on. Returns NULL without an error if
 * the sink needs none of ours. */
Output *display_open(const char *sink, const DisplayOptions *options, GError **error);
void display_free(Output *output);

void display_describe(Output *output);
void display_set_visible(Output *output, bool visible);
/* A window reports input anyway; the console takes its devices only while this is set. */
void display_set_listening(Output *output, bool listening);

/* For the drivers. Each name may be NULL for the one in the environment. */
Output *display_wayland_open(const char *name, const DisplayOptions *options, GError **error);
Output *display_x11_open(const char *name, const DisplayOptions *options, GError **error);
Output *display_kms_open(const char *driver_name, const DisplayOptions *options, GError **error);
void display_set_area(Output *output, unsigned width, unsigned height);
/* Keeps a copy if it is a valid EDID. */
void display_set_edid(Output *output, const void *data, size_t size);
