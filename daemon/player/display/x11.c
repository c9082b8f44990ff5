/* A window on an X server. It is made as large as the monitor and also marked as full-screen, so
 * that it fills the screen with or without a window manager. */
#include <X11/Xatom.h>
#include <X11/Xlib.h>
#include <X11/Xutil.h>
#include <X11/extensions/Xrandr.h>
#include <X11/extensions/scrnsaver.h>
#include <gst/video/videooverlay.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/failure.h"
#include "base/log.h"
#include "player/display/display.h"
#include "player/input/x11-input.h"
#include "player/playback/pipeline.h"
#include "player/surface/x11-surface.h"

#define MAX_EDID_WORDS 1024

typedef struct {
    Output base;
    Display *connection;
    Watch watch;
    Window window;
    X11Input input;
    int x, y;        /* of the monitor */
    int randr_event; /* RandR's first event number, or 0 */
    const char *sink;
    GWeakRef painter; /* the sink that leaves repainting to us */
} X11Display;

static Atom atom(const X11Display *self, const char *name) {
    return XInternAtom(self->connection, name, False);
}

/* Xlib's own handler ends the process over something as small as an unplugged output. */
static int on_error(Display *connection, XErrorEvent *error) {
    log_debug("X error %d from request %d", error->error_code, error->request_code);
    return 0;
}

/* Xlib cannot go on after this, on any thread. The daemon starts a player that looks for another.
 */
static int on_connection_lost(Display *connection) {
    log_error("display: the X server has gone");
    _exit(EXIT_FAILURE);
}

static void repaint(X11Display *self) {
    if (self->base.surface)
        x11_surface_repaint(self->base.surface);
    g_autoptr(GstElement) painter = g_weak_ref_get(&self->painter);
    if (painter)
        gst_video_overlay_expose(GST_VIDEO_OVERLAY(painter));
}

static void on_events(void *data) {
    X11Display *self = data;
    const DisplayOptions *options = &self->base.options;
    while (XPending(self->connection)) {
        XEvent event;
        XNextEvent(self->connection, &event);
        if (event.type == ConfigureNotify || (event.type == Expose && event.xexpose.count == 0))
            repaint(self);
        if (event.type == ConfigureNotify && self->base.surface)
            x11_surface_resize(self->base.surface,
                               (Size){event.xconfigure.width, event.xconfigure.height});
        if (event.type == ConfigureNotify)
            display_set_area(&self->base, (unsigned)event.xconfigure.width,
                             (unsigned)event.xconfigure.height);
        else if (event.type == ClientMessage &&
                 (Atom)event.xclient.data.l[0] == atom(self, "WM_DELETE_WINDOW"))
            options->callback(options->data, DISPLAY_CLOSED);
        else if (self->randr_event && event.type == self->randr_event + RRNotify)
            options->callback(options->data, DISPLAY_PLUGGED);
        else
            x11_input_handle(&self->input, &event);
    }
}

static void read_edid(X11Display *self, RROutput output) {
    unsigned char *data = NULL;
    unsigned long size = 0;
    unsigned long rest = 0;
    Atom type = None;
    int format = 0;
    XRRGetOutputProperty(self->connection, output, atom(self, "EDID"), 0, MAX_EDID_WORDS, False,
                         False, AnyPropertyType, &type, &format, &size, &rest, &data);
    display_set_edid(&self->base, data, data && format == 8 ? size : 0);
    XFree(data);
}

/* Returns false if the output shows nothing. */
static bool read_output(X11Display *self, XRRScreenResources *resources, RROutput id) {
    XRROutputInfo *output = XRRGetOutputInfo(self->connection, resources, id);
    XRRCrtcInfo *crtc =
        output && output->crtc ? XRRGetCrtcInfo(self->connection, resources, output->crtc) : NULL;
    bool active = crtc && crtc->width > 0;
    if (active) {
        self->x = crtc->x;
        self->y = crtc->y;
        self->base.mode = (WfdMode){crtc->width, crtc->height, 0};
        for (int i = 0; i < resources->nmode; i++) {
            const XRRModeInfo *mode = &resources->modes[i];
            if (mode->id == crtc->mode && mode->hTotal && mode->vTotal)
                self->base.mode.rate =
                    (unsigned)lround((double)mode->dotClock / mode->hTotal / mode->vTotal);
        }
        g_strlcpy(self->base.connector, output->name, sizeof self->base.connector);
        read_edid(self, id);
    }
    g_clear_pointer(&crtc, XRRFreeCrtcInfo);
    g_clear_pointer(&output, XRRFreeOutputInfo);
    return active;
}

static void describe(Output *output) {
    X11Display *self = (X11Display *)output;
    Window root = DefaultRootWindow(self->connection);
    XWindowAttributes whole;
    XGetWindowAttributes(self->connection, root, &whole);
    output->mode = (WfdMode){(unsigned)whole.width, (unsigned)whole.height, 0};
    self->x = self->y = 0;

    XRRScreenResources *resources =
        self->randr_event ? XRRGetScreenResourcesCurrent(self->connection, root) : NULL;
    if (!resources)
        return;
    RROutput primary = XRRGetOutputPrimary(self->connection, root);
    bool found = primary && read_output(self, resources, primary);
    for (int i = 0; i < resources->noutput && !found; i++)
        found = read_output(self, resources, resources->outputs[i]);
    XRRFreeScreenResources(resources);
    /* Waiting for those answers may have queued events, which the socket no longer shows. */
    if (self->window)
        on_events(self);
}

/* XVideo converts and scales in hardware, where the server has it. */
static const char *default_sink(Output *output) {
    X11Display *self = (X11Display *)output;
    if (!self->sink) {
        Pipeline trial;
        pipeline_init(&trial, NULL, NULL);
        bool works = pipeline_append(&trial, NULL, "xvimagesink", NULL) &&
                     pipeline_set_state(&trial, GST_STATE_READY, NULL);
        pipeline_deinit(&trial);
        self->sink = works ? "xvimagesink" : "ximagesink";
    }
    return self->sink;
}

static bool set_up_sink(Output *output, GstElement *element) {
    X11Display *self = (X11Display *)output;
    if (!GST_IS_VIDEO_OVERLAY(element))
        return false;
    /* The sinks would work this out from the monitor's millimetres, which are often made up. */
    element_try_set(element, "pixel-aspect-ratio", "1/1");
    bool is_plain = element_is(element, "ximagesink");
    /* ximagesink's thread for events wakes 20 times a second, and takes as long as one sleep to
     * stop. */
    if (is_plain) {
        g_object_set(element, "handle-events", FALSE, "handle-expose", FALSE, NULL);
        g_weak_ref_set(&self->painter, element);
    }
    gst_video_overlay_set_window_handle(GST_VIDEO_OVERLAY(element), self->window);
    return is_plain;
}

static void set_atom(X11Display *self, const char *property, const char *value) {
    Atom wanted = atom(self, value);
    XChangeProperty(self->connection, self->window, atom(self, property), XA_ATOM, 32,
                    PropModeReplace, (unsigned char *)&wanted, 1);
}

static void set_visible(Output *output, bool visible) {
    X11Display *self = (X11Display *)output;
    if (!visible) {
        XWithdrawWindow(self->connection, self->window, DefaultScreen(self->connection));
    } else {
        if (output->options.fullscreen) {
            set_atom(self, "_NET_WM_STATE", "_NET_WM_STATE_FULLSCREEN");
            XMoveResizeWindow(self->connection, self->window, self->x, self->y, output->mode.width,
                              output->mode.height);
        }
        XMapRaised(self->connection, self->window);
    }
    XSync(self->connection, False);
    on_events(self);
}

static void hide_pointer(X11Display *self) {
    XColor black = {0};
    Pixmap nothing = XCreateBitmapFromData(self->connection, self->window, "", 1, 1);
    Cursor cursor = XCreatePixmapCursor(self->connection, nothing, nothing, &black, &black, 0, 0);
    XDefineCursor(self->connection, self->window, cursor);
    XFreeCursor(self->connection, cursor);
    XFreePixmap(self->connection, nothing);
}

static void follow_claims(Output *output) {
    X11Display *self = (X11Display *)output;
    if (display_shows_pointer(output))
        XUndefineCursor(self->connection, self->window);
    else
        hide_pointer(self);
    XFlush(self->connection);
}

static void keep_awake(Output *output, bool awake) {
    X11Display *self = (X11Display *)output;
    if (XScreenSaverQueryExtension(self->connection, &(int){0}, &(int){0}))
        XScreenSaverSuspend(self->connection, awake);
    /* Suspending does not end a screen saver that has already begun. */
    if (awake)
        XForceScreenSaver(self->connection, ScreenSaverReset);
    XSync(self->connection, False);
    on_events(self);
}

static void create_window(X11Display *self) {
    Output *output = &self->base;
    bool fullscreen = output->options.fullscreen;
    output->width = fullscreen ? output->mode.width : output->mode.width * 2 / 3;
    output->height = fullscreen ? output->mode.height : output->width * 9 / 16;
    unsigned long black = BlackPixel(self->connection, DefaultScreen(self->connection));
    self->window =
        XCreateSimpleWindow(self->connection, DefaultRootWindow(self->connection), self->x, self->y,
                            output->width, output->height, 0, black, black);
    XSelectInput(self->connection, self->window,
                 StructureNotifyMask | FocusChangeMask | ExposureMask);
    x11_input_init(&self->input, output, self->connection, self->window);
    XSetWMHints(self->connection, self->window, &(XWMHints){.flags = InputHint, .input = True});

    const char *title = output->options.title;
    char class[] = "mirasink";
    XSetClassHint(self->connection, self->window, &(XClassHint){class, class});
    XStoreName(self->connection, self->window, class);
    XChangeProperty(self->connection, self->window, atom(self, "_NET_WM_NAME"),
                    atom(self, "UTF8_STRING"), 8, PropModeReplace, (const unsigned char *)title,
                    (int)strlen(title));
    set_atom(self, "WM_PROTOCOLS", "WM_DELETE_WINDOW");
    follow_claims(output);
    XSync(self->connection, False);
}

static void close_display(Output *output) {
    X11Display *self = (X11Display *)output;
    watch_deinit(&self->watch);
    g_clear_pointer(&output->surface, x11_surface_free);
    g_weak_ref_clear(&self->painter);
    XCloseDisplay(self->connection);
    g_free(self);
}

Output *display_x11_open(const char *name, bool with_surface, const DisplayOptions *options,
                         GError **error) {
    static const DisplayDriver driver = {"x11",         false,         describe,
                                         default_sink,  set_up_sink,   set_visible,
                                         close_display, follow_claims, keep_awake};
    Display *connection = XOpenDisplay(name);
    if (!connection) {
        failure_to_error(error, FAILURE(FAILURE_NO_X_SERVER, XDisplayName(name)));
        return NULL;
    }
    XSetErrorHandler(on_error);
    XSetIOErrorHandler(on_connection_lost);

    X11Display *self = g_new0(X11Display, 1);
    self->base = (Output){.driver = &driver, .options = *options};
    self->connection = connection;
    if (XRRQueryExtension(connection, &self->randr_event, &(int){0}))
        XRRSelectInput(connection, DefaultRootWindow(connection),
                       RROutputChangeNotifyMask | RROutputPropertyNotifyMask);
    describe(&self->base);
    create_window(self);
    if (with_surface && strcmp(default_sink(&self->base), "ximagesink") == 0)
        self->base.surface = x11_surface_new(
            name, self->window, (Size){self->base.width, self->base.height}, options->rotation);
    watch_init(&self->watch, ConnectionNumber(connection), EPOLLIN, on_events, self);
    return &self->base;
}
