/* A window on a Wayland compositor: one black pixel, stretched, with our own surface on top, or
 * waylandsink's. That sink's own window could not be named, and does not fill the screen in
 * GStreamer 1.22. */
#include <errno.h>
#include <gst/video/videooverlay.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <wayland-client.h>

#include "base/failure.h"
#include "base/file.h"
#include "base/log.h"
#include "idle-inhibit-unstable-v1-protocol.h"
#include "player/display/display.h"
#include "player/display/wayland-reader.h"
#include "player/display/wayland-window.h"
#include "player/input/wayland-input.h"
#include "player/playback/pipeline.h"
#include "player/surface/wayland-surface.h"
#include "pointer-gestures-unstable-v1-protocol.h"
#include "viewporter-protocol.h"

typedef struct {
    Output base;
    struct wl_display *connection;
    WaylandReader *reader;
    struct wl_registry *registry;
    WaylandGlobals globals;
    WaylandWindow *window;
    struct wp_viewporter *viewporter;
    struct zwp_idle_inhibit_manager_v1 *idleness; /* or NULL */
    struct wl_output *monitor;                    /* the first */
    struct wl_buffer *black;
    WaylandInput *input;      /* of the first seat */
    struct wl_callback *ping; /* that is unanswered, or NULL */
    Usec pinged_at;

    /* These exist while the window is visible, as does globals.surface. */
    struct wp_viewport *viewport;
    struct zwp_idle_inhibitor_v1 *inhibitor;
} WaylandDisplay;

static void on_geometry(void *data, struct wl_output *monitor, int32_t x, int32_t y,
                        int32_t width_mm, int32_t height_mm, int32_t subpixel, const char *make,
                        const char *model, int32_t transform) {
}

static void on_mode(void *data, struct wl_output *monitor, uint32_t flags, int32_t width,
                    int32_t height, int32_t millihertz) {
    Output *output = data;
    if (flags & WL_OUTPUT_MODE_CURRENT)
        output->mode =
            (WfdMode){(unsigned)width, (unsigned)height, (unsigned)(millihertz + 500) / 1000};
}

static void on_done(void *data, struct wl_output *monitor) {
}

static void on_scale(void *data, struct wl_output *monitor, int32_t factor) {
}

static void on_name(void *data, struct wl_output *monitor, const char *name) {
    Output *output = data;
    g_strlcpy(output->connector, name, sizeof output->connector);
}

static void on_description(void *data, struct wl_output *monitor, const char *description) {
}

static void on_global(void *data, struct wl_registry *registry, uint32_t id, const char *interface,
                      uint32_t version) {
    static const struct wl_output_listener monitor_listener = {
        on_geometry, on_mode, on_done, on_scale, on_name, on_description};
    WaylandDisplay *self = data;
    if (self->base.surface)
        wayland_surface_bind(self->base.surface, registry, id, interface, version);
    if (strcmp(interface, wl_compositor_interface.name) == 0 && version >= 2) {
        self->globals.compositor = wl_registry_bind(registry, id, &wl_compositor_interface, 2);
    } else if (strcmp(interface, wl_shm_interface.name) == 0) {
        self->globals.shm = wl_registry_bind(registry, id, &wl_shm_interface, 1);
    } else if (strcmp(interface, wp_viewporter_interface.name) == 0) {
        self->viewporter = wl_registry_bind(registry, id, &wp_viewporter_interface, 1);
    } else if (strcmp(interface, wl_seat_interface.name) == 0 && !self->input &&
               version >= WAYLAND_SEAT_OLDEST) {
        self->input = wayland_input_new(
            wl_registry_bind(registry, id, &wl_seat_interface, MIN(version, WAYLAND_SEAT_NEWEST)),
            &self->globals, &self->base);
    } else if (strcmp(interface, zwp_idle_inhibit_manager_v1_interface.name) == 0) {
        self->idleness = wl_registry_bind(registry, id, &zwp_idle_inhibit_manager_v1_interface, 1);
    } else if (strcmp(interface, zwp_pointer_gestures_v1_interface.name) == 0) {
        self->globals.gestures =
            wl_registry_bind(registry, id, &zwp_pointer_gestures_v1_interface, 1);
    } else if (strcmp(interface, wl_output_interface.name) == 0 && !self->monitor) {
        self->monitor = wl_registry_bind(registry, id, &wl_output_interface, MIN(version, 4));
        wl_output_add_listener(self->monitor, &monitor_listener, self);
    } else {
        wayland_window_bind(self->window, registry, id, interface);
    }
}

static void on_global_removed(void *data, struct wl_registry *registry, uint32_t id) {
}

static void on_close(void *data) {
    Output *output = data;
    output->options.callback(output->options.data, DISPLAY_CLOSED);
}

static void on_configure(void *data, int width, int height) {
    WaylandDisplay *self = data;
    struct wl_surface *surface = self->globals.surface;
    wp_viewport_set_destination(self->viewport, width, height);
    if (self->base.surface)
        wayland_surface_resize(self->base.surface, (Size){width, height});
    display_set_area(&self->base, (unsigned)width, (unsigned)height);
    wl_surface_attach(surface, self->black, 0, 0);
    wl_surface_damage(surface, 0, 0, INT32_MAX, INT32_MAX);
    wl_surface_commit(surface);
}

static void on_events(void *data) {
    WaylandDisplay *self = data;
    if (wl_display_dispatch_pending(self->connection) < 0) {
        /* As Xlib does. The daemon starts a new player, which looks for a display again. */
        log_error("display: the Wayland compositor has gone (%s)", g_strerror(errno));
        _exit(EXIT_FAILURE);
    }
    wl_display_flush(self->connection);
}

/* Wayland does not pass the EDID on, but the kernel has it under the same connector name. */
static void describe(Output *output) {
    g_autofree char *pattern = g_strdup_printf("/sys/class/drm/card*-%s/edid", output->connector);
    size_t size = 0;
    g_autofree char *edid = file_read_first(pattern, &size);
    display_set_edid(output, edid, size);
}

static bool set_up_sink(Output *output, GstElement *element) {
    WaylandDisplay *self = (WaylandDisplay *)output;
    if (!element_is(element, "waylandsink"))
        return false;
    /* The context was renamed during GStreamer 1.22. */
    const char *types[] = {"GstWaylandDisplayHandleContextType", "GstWlDisplayHandleContextType"};
    if (GST_STATE(element) == GST_STATE_NULL) {
        for (size_t i = 0; i < G_N_ELEMENTS(types); i++) {
            g_autoptr(GstContext) context = gst_context_new(types[i], TRUE);
            gst_structure_set(gst_context_writable_structure(context), "handle", G_TYPE_POINTER,
                              self->connection, "display", G_TYPE_POINTER, self->connection, NULL);
            gst_element_set_context(element, context);
        }
    } else if (self->globals.surface) {
        gst_video_overlay_set_window_handle(GST_VIDEO_OVERLAY(element),
                                            (guintptr)self->globals.surface);
        gst_video_overlay_set_render_rectangle(GST_VIDEO_OVERLAY(element), 0, 0, (int)output->width,
                                               (int)output->height);
        wl_surface_commit(self->globals.surface);
        wl_display_flush(self->connection);
    }
    return false;
}

/* In GStreamer 1.26, waylandsink's thread takes each picture only after a round trip, and a sink
 * that is freed before then leaks the picture and its pool. The second trip is for that thread to
 * act. With a queue of their own, these trips deliver none of our events. */
static void drain_sink(Output *output) {
    const WaylandDisplay *self = (WaylandDisplay *)output;
    struct wl_event_queue *queue = wl_display_create_queue(self->connection);
    wl_display_roundtrip_queue(self->connection, queue);
    wl_display_roundtrip_queue(self->connection, queue);
    wl_event_queue_destroy(queue);
}

static void set_visible(Output *output, bool visible) {
    WaylandDisplay *self = (WaylandDisplay *)output;
    if (visible && !self->globals.surface) {
        self->globals.surface = wl_compositor_create_surface(self->globals.compositor);
        self->viewport = wp_viewporter_get_viewport(self->viewporter, self->globals.surface);
        if (output->surface)
            wayland_surface_attach(output->surface,
                                   &(WaylandParent){self->globals.compositor, self->viewporter,
                                                    self->globals.surface, self->black});
        wayland_window_show(self->window, self->globals.surface);
        /* The compositor proposes a size just after it has answered this first round trip. */
        wl_display_roundtrip(self->connection);
    } else if (!visible && self->globals.surface) {
        struct wl_surface *surface = self->globals.surface;
        self->globals.surface = NULL;
        if (output->surface)
            wayland_surface_detach(output->surface);
        g_clear_pointer(&self->inhibitor, zwp_idle_inhibitor_v1_destroy);
        g_clear_pointer(&self->viewport, wp_viewport_destroy);
        wayland_window_hide(self->window);
        wl_surface_destroy(surface);
    }
    wl_display_roundtrip(self->connection);
    wl_display_flush(self->connection);
}

static void follow_claims(Output *output) {
    WaylandDisplay *self = (WaylandDisplay *)output;
    if (self->input)
        wayland_input_update_cursor(self->input);
    wl_display_flush(self->connection);
}

static void keep_awake(Output *output, bool awake) {
    WaylandDisplay *self = (WaylandDisplay *)output;
    g_clear_pointer(&self->inhibitor, zwp_idle_inhibitor_v1_destroy);
    if (awake && self->idleness && self->globals.surface)
        self->inhibitor =
            zwp_idle_inhibit_manager_v1_create_inhibitor(self->idleness, self->globals.surface);
    wl_display_flush(self->connection);
}

static void on_pong(void *data, struct wl_callback *callback, uint32_t serial) {
    WaylandDisplay *self = data;
    g_clear_pointer(&self->ping, wl_callback_destroy);
}

static Usec ping(Output *output) {
    static const struct wl_callback_listener listener = {on_pong};
    WaylandDisplay *self = (WaylandDisplay *)output;
    if (!self->ping) {
        self->pinged_at = usec_now();
        self->ping = wl_display_sync(self->connection);
        wl_callback_add_listener(self->ping, &listener, self);
        wl_display_flush(self->connection);
    }
    return self->pinged_at;
}

static struct wl_buffer *create_black_pixel(struct wl_shm *shm) {
    const int size = sizeof(uint32_t);
    g_auto(OwnedFd) fd = memfd_create("black", MFD_CLOEXEC);
    if (fd < 0 || ftruncate(fd, size) < 0)
        return NULL;
    struct wl_shm_pool *pool = wl_shm_create_pool(shm, fd, size);
    struct wl_buffer *buffer =
        wl_shm_pool_create_buffer(pool, 0, 1, 1, size, WL_SHM_FORMAT_XRGB8888);
    wl_shm_pool_destroy(pool);
    return buffer;
}

static void close_display(Output *output) {
    WaylandDisplay *self = (WaylandDisplay *)output;
    g_clear_pointer(&self->reader, wayland_reader_free);
    set_visible(output, false);
    g_clear_pointer(&output->surface, wayland_surface_free);
    g_clear_pointer(&self->ping, wl_callback_destroy);
    g_clear_pointer(&self->input, wayland_input_free);
    g_clear_pointer(&self->globals.gestures, zwp_pointer_gestures_v1_destroy);
    g_clear_pointer(&self->idleness, zwp_idle_inhibit_manager_v1_destroy);
    g_clear_pointer(&self->black, wl_buffer_destroy);
    g_clear_pointer(&self->monitor, wl_output_destroy);
    g_clear_pointer(&self->viewporter, wp_viewporter_destroy);
    wayland_window_free(self->window);
    g_clear_pointer(&self->globals.shm, wl_shm_destroy);
    g_clear_pointer(&self->globals.compositor, wl_compositor_destroy);
    wl_registry_destroy(self->registry);
    wl_display_disconnect(self->connection);
    g_free(self);
}

Output *display_wayland_open(const char *name, bool with_surface, const DisplayOptions *options,
                             GError **error) {
    static const DisplayDriver driver = {.name = "wayland",
                                         .describe = describe,
                                         .set_up_sink = set_up_sink,
                                         .set_visible = set_visible,
                                         .free = close_display,
                                         .follow_claims = follow_claims,
                                         .keep_awake = keep_awake,
                                         .drain_sink = drain_sink,
                                         .ping = ping};
    static const struct wl_registry_listener registry_listener = {on_global, on_global_removed};
    struct wl_display *connection = wl_display_connect(name);
    if (!connection) {
        failure_to_error(error, FAILURE(FAILURE_NO_COMPOSITOR, g_strerror(errno)));
        return NULL;
    }

    WaylandDisplay *self = g_new0(WaylandDisplay, 1);
    self->base = (Output){.driver = &driver, .options = *options};
    self->connection = connection;
    self->base.surface = with_surface ? wayland_surface_new(connection, options->rotation) : NULL;
    self->window = wayland_window_new(connection, &self->base,
                                      &(WaylandWindowCallbacks){on_configure, on_close, self});
    self->registry = wl_display_get_registry(connection);
    wl_registry_add_listener(self->registry, &registry_listener, self);
    /* The first round trip brings the globals, the second what the monitor says on being bound. */
    wl_display_roundtrip(connection);
    wl_display_roundtrip(connection);
    self->black = self->globals.shm ? create_black_pixel(self->globals.shm) : NULL;
    if (!self->globals.compositor || !wayland_window_is_possible(self->window) ||
        !self->viewporter || !self->black ||
        (with_surface && !wayland_surface_is_possible(self->base.surface))) {
        failure_to_error(error, FAILURE(FAILURE_COMPOSITOR_UNFIT));
        close_display(&self->base);
        return NULL;
    }
    self->reader = wayland_reader_new(connection, on_events, self);
    return &self->base;
}
