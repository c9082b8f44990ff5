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
#include "player/output/backend.h"
#include "player/output/x11/image.h"
#include "player/output/x11/input.h"
#include "player/pipeline/pipeline.h"

#define MAX_EDID_WORDS 1024

typedef struct {
    Backend base;
    Display *connection;
    Watch watch;
    Window window;
    X11Input input;
    int x, y;        /* of the monitor */
    int randr_event; /* RandR's first event number, or 0 */
} X11Backend;

static Atom atom(const X11Backend *self, const char *name) {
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

static void on_events(void *data) {
    X11Backend *self = data;
    while (XPending(self->connection)) {
        XEvent event;
        XNextEvent(self->connection, &event);
        if (event.type == ConfigureNotify)
            backend_set_area(&self->base, (unsigned)event.xconfigure.width,
                             (unsigned)event.xconfigure.height);
        else if (event.type == Expose && event.xexpose.count == 0)
            backend_tell(&self->base, BACKEND_EXPOSED);
        else if (event.type == ClientMessage &&
                 (Atom)event.xclient.data.l[0] == atom(self, "WM_DELETE_WINDOW"))
            backend_tell(&self->base, BACKEND_CLOSED);
        else if (self->randr_event && event.type == self->randr_event + RRNotify)
            backend_tell(&self->base, BACKEND_PLUGGED);
        else
            x11_input_handle(&self->input, &event);
    }
}

static void read_edid(X11Backend *self, RROutput output) {
    unsigned char *data = NULL;
    unsigned long size = 0;
    unsigned long rest = 0;
    Atom type = None;
    int format = 0;
    XRRGetOutputProperty(self->connection, output, atom(self, "EDID"), 0, MAX_EDID_WORDS, False,
                         False, AnyPropertyType, &type, &format, &size, &rest, &data);
    backend_set_edid(&self->base, data, data && format == 8 ? size : 0);
    XFree(data);
}

/* Returns false if the output shows nothing. */
static bool read_output(X11Backend *self, XRRScreenResources *resources, RROutput id) {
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

static void cover_monitor(const X11Backend *self) {
    XMoveResizeWindow(self->connection, self->window, self->x, self->y, self->base.mode.width,
                      self->base.mode.height);
}

static void describe(Backend *backend) {
    X11Backend *self = (X11Backend *)backend;
    const int before[] = {self->x, self->y, (int)backend->mode.width, (int)backend->mode.height};
    Window root = DefaultRootWindow(self->connection);
    XWindowAttributes whole;
    XGetWindowAttributes(self->connection, root, &whole);
    backend->mode = (WfdMode){(unsigned)whole.width, (unsigned)whole.height, 0};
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
    const int after[] = {self->x, self->y, (int)backend->mode.width, (int)backend->mode.height};
    /* With no window manager, nothing else makes the window follow. */
    if (backend->is_visible && backend->options.fullscreen &&
        memcmp(before, after, sizeof after) != 0)
        cover_monitor(self);
    /* Waiting for those answers may have queued events, which the socket no longer shows. */
    if (self->window)
        on_events(self);
}

static bool has_xvideo(void) {
    Pipeline trial;
    pipeline_init(&trial, NULL, NULL);
    bool works = pipeline_append(&trial, NULL, "xvimagesink", NULL) &&
                 pipeline_set_state(&trial, GST_STATE_READY, NULL);
    pipeline_deinit(&trial);
    return works;
}

/* XVideo converts and scales in hardware, where the server has it. */
static void choose_drawing(X11Backend *self, const char *name) {
    Backend *backend = &self->base;
    bool is_accelerated = has_xvideo();
    backend->scaler = "xvideo";
    backend->obstacle = is_accelerated ? FAILURE_XVIDEO_NEEDS_COPY : FAILURE_NO_XVIDEO;
    backend->refusal = FAILURE_X_SERVER_REFUSES_PICTURE;
    if (is_accelerated || !x11_image_init(backend, name, self->window))
        backend->sink = is_accelerated ? "xvimagesink" : "ximagesink";
}

static bool set_up_sink(Backend *backend, GstElement *element) {
    X11Backend *self = (X11Backend *)backend;
    if (!GST_IS_VIDEO_OVERLAY(element))
        return false;
    /* The sinks would work this out from the monitor's millimetres, which are often made up. */
    element_try_set(element, "pixel-aspect-ratio", "1/1");
    bool is_plain = element_is(element, "ximagesink");
    /* ximagesink's thread for events wakes 20 times a second, and takes as long as one sleep to
     * stop. */
    if (is_plain)
        g_object_set(element, "handle-events", FALSE, "handle-expose", FALSE, NULL);
    gst_video_overlay_set_window_handle(GST_VIDEO_OVERLAY(element), self->window);
    /* Only this makes it look at the window's size again. */
    if (is_plain && GST_STATE(element) == GST_STATE_PLAYING)
        gst_video_overlay_expose(GST_VIDEO_OVERLAY(element));
    return is_plain;
}

static void set_atom(X11Backend *self, const char *property, const char *value) {
    Atom wanted = atom(self, value);
    XChangeProperty(self->connection, self->window, atom(self, property), XA_ATOM, 32,
                    PropModeReplace, (unsigned char *)&wanted, 1);
}

static void set_visible(Backend *backend, bool visible) {
    X11Backend *self = (X11Backend *)backend;
    if (!visible) {
        XWithdrawWindow(self->connection, self->window, DefaultScreen(self->connection));
    } else {
        if (backend->options.fullscreen) {
            set_atom(self, "_NET_WM_STATE", "_NET_WM_STATE_FULLSCREEN");
            cover_monitor(self);
        }
        XMapRaised(self->connection, self->window);
    }
    XSync(self->connection, False);
    on_events(self);
}

static void hide_pointer(X11Backend *self) {
    XColor black = {0};
    Pixmap nothing = XCreateBitmapFromData(self->connection, self->window, "", 1, 1);
    Cursor cursor = XCreatePixmapCursor(self->connection, nothing, nothing, &black, &black, 0, 0);
    XDefineCursor(self->connection, self->window, cursor);
    XFreeCursor(self->connection, cursor);
    XFreePixmap(self->connection, nothing);
}

static void follow_claims(Backend *backend) {
    X11Backend *self = (X11Backend *)backend;
    if (backend_shows_pointer(backend))
        XUndefineCursor(self->connection, self->window);
    else
        hide_pointer(self);
    XFlush(self->connection);
}

static void keep_awake(Backend *backend, bool awake) {
    X11Backend *self = (X11Backend *)backend;
    if (XScreenSaverQueryExtension(self->connection, &(int){0}, &(int){0}))
        XScreenSaverSuspend(self->connection, awake);
    /* Suspending does not end a screen saver that has already begun. */
    if (awake)
        XForceScreenSaver(self->connection, ScreenSaverReset);
    XSync(self->connection, False);
    on_events(self);
}

static void set_title(Backend *backend) {
    const X11Backend *self = (X11Backend *)backend;
    const char *title = backend->options.title;
    XChangeProperty(self->connection, self->window, atom(self, "_NET_WM_NAME"),
                    atom(self, "UTF8_STRING"), 8, PropModeReplace, (const unsigned char *)title,
                    (int)strlen(title));
    XFlush(self->connection);
}

static void create_window(X11Backend *self) {
    Backend *backend = &self->base;
    bool fullscreen = backend->options.fullscreen;
    backend->width = fullscreen ? backend->mode.width : backend->mode.width * 2 / 3;
    backend->height = fullscreen ? backend->mode.height : backend->width * 9 / 16;
    unsigned long black = BlackPixel(self->connection, DefaultScreen(self->connection));
    self->window =
        XCreateSimpleWindow(self->connection, DefaultRootWindow(self->connection), self->x, self->y,
                            backend->width, backend->height, 0, black, black);
    XSelectInput(self->connection, self->window,
                 StructureNotifyMask | FocusChangeMask | ExposureMask);
    x11_input_init(&self->input, backend, self->connection, self->window);
    XSetWMHints(self->connection, self->window, &(XWMHints){.flags = InputHint, .input = True});

    char class[] = "mirasink";
    XSetClassHint(self->connection, self->window, &(XClassHint){class, class});
    XStoreName(self->connection, self->window, class);
    set_title(backend);
    set_atom(self, "WM_PROTOCOLS", "WM_DELETE_WINDOW");
    follow_claims(backend);
    XSync(self->connection, False);
}

static void close_backend(Backend *backend) {
    X11Backend *self = (X11Backend *)backend;
    watch_deinit(&self->watch);
    if (backend->drawing)
        x11_image_deinit(backend);
    XCloseDisplay(self->connection);
    g_free(self);
}

Backend *x11_backend_open(const char *name, bool draws, const BackendOptions *options,
                          GError **error) {
    static const OutputDriver driver = {.name = "x11",
                                        .prepare = x11_image_prepare,
                                        .present = x11_image_present,
                                        .stop = x11_image_stop,
                                        .set_visible = set_visible,
                                        .free = close_backend,
                                        .describe = describe,
                                        .configure = set_title,
                                        .follow_claims = follow_claims,
                                        .keep_awake = keep_awake,
                                        .set_up_sink = set_up_sink};
    Display *connection = XOpenDisplay(name);
    if (!connection) {
        failure_to_error(error, FAILURE(FAILURE_NO_X_SERVER, XDisplayName(name)));
        return NULL;
    }
    XSetErrorHandler(on_error);
    XSetIOErrorHandler(on_connection_lost);

    X11Backend *self = g_new0(X11Backend, 1);
    self->base = backend_new(&driver, options);
    self->connection = connection;
    if (XRRQueryExtension(connection, &self->randr_event, &(int){0}))
        XRRSelectInput(connection, DefaultRootWindow(connection),
                       RRCrtcChangeNotifyMask | RROutputChangeNotifyMask |
                           RROutputPropertyNotifyMask);
    describe(&self->base);
    create_window(self);
    if (draws)
        choose_drawing(self, name);
    watch_init(&self->watch, ConnectionNumber(connection), EPOLLIN, on_events, self);
    return &self->base;
}
