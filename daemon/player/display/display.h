/* Where pictures go: a Wayland compositor, an X server, or the console through KMS. The player owns
 * the window or the device, and its own Surface or a GStreamer video sink draws on it. Main thread
 * only. */
#pragma once

#include <gst/gst.h>

#include "base/usec.h"
#include "lib/hdmi/edid.h"
#include "lib/playout/placement.h"
#include "lib/rtsp/video-format.h"
#include "lib/uibc/capability.h"
#include "lib/uibc/input-event.h"

typedef enum {
    DISPLAY_RESIZED,
    DISPLAY_CLOSED,         /* by the user */
    DISPLAY_PLUGGED,        /* it may be another screen now */
    DISPLAY_SCREEN_CHANGED, /* the console's has gone, come back or been replaced */
    DISPLAY_SEAT_CHANGED,   /* its devices, or its focus */
} DisplayEvent;

typedef void (*InputCallback)(void *data, const InputEvent *event);

/* Who needs the input devices. */
typedef enum {
    CLAIM_FOR_PROMPT = 1,
    CLAIM_FOR_SOURCE = 2,
} Claim;

/* The state of the input devices, which player/input/seat.h changes. Positions are upright, that
 * is, with video.rotation undone. */
typedef struct {
    unsigned devices; /* a UIBC_BIT for each */
    bool focused;
    Point pointer;
    double pinch_scale;
    uint32_t accent; /* see key_map_character */
} Seat;

typedef struct {
    const char *title;
    bool fullscreen;
    unsigned rotation; /* of all that is shown, in degrees clockwise */
    void (*callback)(void *data, DisplayEvent event);
    InputCallback on_input;
    /* Where the pointer may go if we track it ourselves, as on the console. It is upright, and
     * empty for anywhere. */
    Box (*pointer_bounds)(void *data);
    void *data;
    const char *screen; /* the connector to prefer on the console */
} DisplayOptions;

/* A display. It is named Output because Xlib has taken the name Display. */
typedef struct Output Output;
/* player/surface/surface.h is not included, since Xlib has taken the name Picture as well. */
typedef struct Surface Surface;

typedef struct {
    const char *name;
    bool is_console;
    /* Reads mode, connector and edid anew. May be NULL if events keep them current. */
    void (*describe)(Output *output);
    /* The GStreamer sink for video.sink=auto, where there is no surface. NULL if there always is
     * one. */
    const char *(*default_sink)(Output *output);
    /* Gives the window or device to the element, if that is a sink for this kind of display.
     * Returns true if the sink shows pictures of the area's size only. */
    bool (*set_up_sink)(Output *output, GstElement *element);
    /* Takes the screen, or gives it back. */
    void (*set_visible)(Output *output, bool visible);
    void (*free)(Output *output);
    /* The claims on the devices or on the pointer have changed. */
    void (*follow_claims)(Output *output);
    /* A desktop's screen is kept from going dark; the console's is ours to switch. Each may be
     * NULL. */
    void (*keep_awake)(Output *output, bool awake);
    void (*set_power)(Output *output, bool on);
    /* Waits until a sink that has stopped can be freed. May be NULL. */
    void (*drain_sink)(Output *output);
    /* Whether opening a display anew would find a better screen, on another graphics card. This and
     * the next are NULL where a desktop chooses the screen. */
    bool (*is_outdone)(Output *output);
    void (*list_screens)(Output *output, GVariantBuilder *outputs);
    /* Asks the display for a sign of life without waiting, and returns since when one is awaited.
     * NULL where showing a picture itself waits for the display. */
    Usec (*ping)(Output *output);
} DisplayDriver;

/* The first member of each driver's own structure. */
struct Output {
    const DisplayDriver *driver;
    DisplayOptions options;
    Surface
        *surface; /* NULL if a video sink draws; it shows nothing unless the display is visible */
    WfdMode mode; /* of the screen; zero where unknown */
    char connector[32];
    GBytes *edid;           /* or NULL */
    unsigned width, height; /* of the area to draw in */
    bool visible, kept_awake;
    bool is_unplugged; /* mode, connector and edid are then the last screen's */
    Seat seat;
    unsigned device_claims, pointer_claims;
};

/* Opens the display that the sink, which may be "auto", draws on. Returns NULL without an error if
 * the sink needs none of ours. */
Output *display_open(const char *sink, const DisplayOptions *options, GError **error);
/* Whether the environment names one. */
bool display_has_desktop(void);
void display_free(Output *output);

void display_describe(Output *output);
EdidFacts display_edid_facts(const Output *output);
/* Adds an OUTPUT_TYPE for each screen. */
void display_list_screens(Output *output, GVariantBuilder *outputs);
void display_set_visible(Output *output, bool visible);
void display_keep_awake(Output *output, bool awake);
/* A window gets its input anyway; the console keeps it from other programs while anyone claims the
 * devices. A full screen shows a pointer only while anyone claims that. */
void display_claim(Output *output, Claim who, bool devices, bool pointer);
bool display_shows_pointer(const Output *output);
/* The area as the viewer sees it. */
Size display_upright_size(const Output *output);

/* For the drivers. Each name may be NULL for the one in the environment. */
Output *display_wayland_open(const char *name, bool with_surface, const DisplayOptions *options,
                             GError **error);
Output *display_x11_open(const char *name, bool with_surface, const DisplayOptions *options,
                         GError **error);
Output *display_kms_open(const char *driver_name, bool with_surface, const DisplayOptions *options,
                         GError **error);
void display_set_area(Output *output, unsigned width, unsigned height);
/* The EDID may be NULL. */
void display_add_screen(GVariantBuilder *outputs, const char *name, GBytes *edid, WfdMode mode,
                        bool is_in_use);
/* Keeps a copy if it is a valid EDID. */
void display_set_edid(Output *output, const void *data, size_t size);
