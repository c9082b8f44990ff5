/* What the output draws on: a Wayland window, an X11 window, a graphics card, or a GStreamer video
 * sink on one of those or on none. Each has a folder, and a driver with one table of functions. */
#pragma once

#include <gst/gst.h>

#include "base/failure.h"
#include "base/usec.h"
#include "lib/hdmi/edid.h"
#include "lib/media/colour.h"
#include "lib/playout/placement.h"
#include "lib/rtsp/video-format.h"
#include "lib/uibc/capability.h"
#include "lib/uibc/input-event.h"

typedef enum {
    BACKEND_RESIZED,
    BACKEND_EXPOSED,        /* the scene must be drawn again */
    BACKEND_CLOSED,         /* by the user */
    BACKEND_PLUGGED,        /* it may be another screen now */
    BACKEND_SCREEN_CHANGED, /* the console's has gone, come back or been replaced */
    BACKEND_MODE_SET,
    BACKEND_SEAT_CHANGED, /* its devices, or its focus */
} BackendEvent;

typedef void (*InputCallback)(void *data, const InputEvent *event);

/* Who needs the input devices. */
typedef enum {
    CLAIM_FOR_PROMPT = 1,
    CLAIM_FOR_SOURCE = 2,
} Claim;

/* The state of the input devices, which seat.h changes. Positions are upright, that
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
    void (*callback)(void *data, BackendEvent event);
    InputCallback on_input;
    /* Where the pointer may go if we track it ourselves, as on the console. It is upright, and
     * empty for anywhere. */
    Box (*pointer_bounds)(void *data);
    void *data;
    const char *screen; /* the connector to prefer on the console */
} BackendOptions;

typedef struct Backend Backend;
/* plan.h is not included, since Xlib has a Picture of its own. */
typedef struct Plan Plan;
typedef struct Sprite Sprite;

/* A function that makes no sense for a driver is NULL. */
typedef struct {
    const char *name;
    bool is_console;

    /* These are for the output's thread. */

    /* Returns whether the display takes that plan, and fills in the driver's part of it. */
    bool (*prepare)(Backend *backend, Plan *plan);
    /* Shows the plan that was prepared last. Returns why it cannot, or NULL. On the console it
     * returns at the refresh. It keeps a reference for as long as the display reads a picture. */
    const char *(*present)(Backend *backend, Plan *plan);
    /* Returns false if the display cannot show that pointer, and then shows none. A driver that has
     * this is offered the other overlays too. */
    bool (*move_pointer)(Backend *backend, Sprite pointer, Size area);

    /* These are for the main thread, while the output's thread is paused. */

    bool (*start)(Backend *backend, GError **error);
    /* Shows black, and lets go of the pictures and the overlays. */
    void (*stop)(Backend *backend);
    /* Takes the screen, or gives it back. */
    void (*set_visible)(Backend *backend, bool visible);
    void (*set_power)(Backend *backend, bool on);
    void (*free)(Backend *backend);

    /* These are for the main thread at any time. */

    /* Reads the mode, the connector and the EDID anew. On the console, the other thread is paused.
     */
    void (*describe)(Backend *backend);
    /* The options have changed, or for a video sink the area. */
    void (*configure)(Backend *backend);
    /* The picture lies elsewhere now, or has just appeared. */
    void (*repaint)(Backend *backend);
    /* Makes a call of `present` return that waits. `stop` follows. */
    void (*interrupt)(Backend *backend);
    /* The claims on the devices or on the pointer have changed. */
    void (*follow_claims)(Backend *backend);
    void (*keep_awake)(Backend *backend, bool awake);
    /* Gives the window or the card to the element, if that is a sink for this kind of display.
     * Returns true if the sink shows pictures of the area's size only. */
    bool (*set_up_sink)(Backend *backend, GstElement *element);
    /* Waits until a sink that has stopped can be freed. */
    void (*drain_sink)(Backend *backend);
    /* Whether opening a back end anew would find a better screen, on another graphics card. */
    bool (*is_outdone)(Backend *backend);
    void (*list_screens)(Backend *backend, GVariantBuilder *outputs);
    /* Asks the display for a sign of life without waiting, and returns since when one is awaited.
     */
    Usec (*ping)(Backend *backend);
} OutputDriver;

/* The first member of each driver's own structure. */
struct Backend {
    const OutputDriver *driver;
    BackendOptions options;
    WfdMode mode; /* of the screen; zero where unknown */
    char connector[32];
    GBytes *edid;           /* or NULL */
    unsigned width, height; /* of the area to draw in */
    bool is_visible, is_kept_awake;
    bool is_unplugged; /* mode, connector and edid are then the last screen's */
    Seat seat;
    unsigned device_claims, pointer_claims;

    /* How it draws. None of this changes between `start` and `stop`. */
    void *drawing;       /* the state of the driver's functions for that, or NULL */
    const char *sink;    /* for video.sink = auto, where the driver cannot draw by itself */
    GArray *dma_formats; /* of DrmFormat: what the display takes in DMA buffers */
    ColourSet colours;   /* the kinds of YUV that it shows rightly */
    bool may_drop;       /* a picture that comes while it is busy */
    const char *scaler;  /* as the user is told */
    FailureCode obstacle, obstacle_to_yuv; /* why there is no faster path, always and for RGB */
    FailureCode refusal;                   /* for when it shows nothing; it takes a cause */
};

/* Opens the window or the card that the sink, which may be "auto", draws on. Returns NULL without
 * an error if the sink needs none of ours. */
Backend *backend_open(const char *sink, const BackendOptions *options, GError **error);
/* Whether the environment names one. */
bool backend_has_desktop(void);
void backend_free(Backend *backend);

EdidFacts backend_edid_facts(const Backend *backend);
/* Adds the fields of each screen, as the method Outputs gives them. */
void backend_list_screens(Backend *backend, GVariantBuilder *outputs);
void backend_set_visible(Backend *backend, bool is_visible, bool keeps_awake);
/* A window gets its input anyway; the console keeps it from other programs while anyone claims the
 * devices. A full screen shows a pointer only while anyone claims that. */
void backend_claim(Backend *backend, Claim who, bool devices, bool pointer);
bool backend_shows_pointer(const Backend *backend);
/* The area as the viewer sees it. */
Size backend_upright_size(const Backend *backend);

/* The drivers. Each name may be NULL for the one in the environment. Unless it `draws`, a back end
 * only lends its window or card to a video sink. */
Backend *wayland_backend_open(const char *name, bool draws, const BackendOptions *options,
                              GError **error);
Backend *x11_backend_open(const char *name, bool draws, const BackendOptions *options,
                          GError **error);
Backend *kms_backend_open(const char *driver_name, bool draws, const BackendOptions *options,
                          GError **error);
/* The host may be NULL, and must outlive the result. */
Backend *gstreamer_backend_open(const char *sink, Backend *host);

/* For the drivers. */
Backend backend_new(const OutputDriver *driver, const BackendOptions *options);
void backend_tell(const Backend *backend, BackendEvent event);
void backend_set_area(Backend *backend, unsigned width, unsigned height);
/* The EDID may be NULL. */
void backend_add_screen(GVariantBuilder *outputs, const char *name, GBytes *edid, WfdMode mode,
                        bool is_in_use);
/* Keeps a copy if it is a valid EDID. */
void backend_set_edid(Backend *backend, const void *data, size_t size);
