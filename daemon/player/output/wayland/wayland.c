/* A window on a Wayland compositor: one black pixel, stretched, with our subsurfaces on top, or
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
#include "player/output/backend.h"
#include "player/output/wayland/input.h"
#include "player/output/wayland/reader.h"
#include "player/output/wayland/subsurfaces.h"
#include "player/output/wayland/window.h"
#include "player/pipeline/pipeline.h"
#include "pointer-gestures-unstable-v1-protocol.h"
#include "viewporter-protocol.h"

typedef struct {
    Backend base;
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
} WaylandBackend;

static void on_geometry(void *data, struct wl_output *monitor, int32_t x, int32_t y,
                        int32_t width_mm, int32_t height_mm, int32_t subpixel, const char *make,
                        const char *model, int32_t transform) {
}

static void on_mode(void *data, struct wl_output *monitor, uint32_t flags, int32_t width,
                    int32_t height, int32_t millihertz) {
    Backend *backend = data;
    if (flags & WL_OUTPUT_MODE_CURRENT)
        backend->mode =
            (WfdMode){(unsigned)width, (unsigned)height, (unsigned)(millihertz + 500) / 1000};
}

static void on_done(void *data, struct wl_output *monitor) {
}

static void on_scale(void *data, struct wl_output *monitor, int32_t factor) {
}

static void on_name(void *data, struct wl_output *monitor, const char *name) {
    Backend *backend = data;
    g_strlcpy(backend->connector, name, sizeof backend->connector);
}

static void on_description(void *data, struct wl_output *monitor, const char *description) {
}

static void on_global(void *data, struct wl_registry *registry, uint32_t id, const char *interface,
                      uint32_t version) {
    static const struct wl_output_listener monitor_listener = {.geometry = on_geometry,
                                                               .mode = on_mode,
                                                               .done = on_done,
                                                               .scale = on_scale,
                                                               .name = on_name,
                                                               .description = on_description};
    WaylandBackend *self = data;
    if (self->base.drawing)
        wayland_subsurfaces_bind(&self->base, registry, id, interface, version);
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
    Backend *backend = data;
    backend_tell(backend, BACKEND_CLOSED);
}

static void paint_black(const WaylandBackend *self) {
    wl_surface_attach(self->globals.surface, self->black, 0, 0);
    wl_surface_damage(self->globals.surface, 0, 0, INT32_MAX, INT32_MAX);
    wl_surface_commit(self->globals.surface);
}

static void on_configure(void *data, int width, int height) {
    WaylandBackend *self = data;
    wp_viewport_set_destination(self->viewport, width, height);
    backend_set_area(&self->base, (unsigned)width, (unsigned)height);
    paint_black(self);
}

/* Sway 1.7 does not repaint what a subsurface has uncovered. A window that has yet to be configured
 * must get no buffer. */
static void repaint(Backend *backend) {
    const WaylandBackend *self = (WaylandBackend *)backend;
    if (self->globals.surface && wayland_window_is_configured(self->window))
        paint_black(self);
    wl_display_flush(self->connection);
}

static void configure(Backend *backend) {
    const WaylandBackend *self = (WaylandBackend *)backend;
    wayland_window_set_title(self->window);
    wl_display_flush(self->connection);
}

static void on_events(void *data) {
    WaylandBackend *self = data;
    if (wl_display_dispatch_pending(self->connection) < 0) {
        /* As Xlib does. The daemon starts a new player, which looks for a display again. */
        log_error("display: the Wayland compositor has gone (%s)", g_strerror(errno));
        _exit(EXIT_FAILURE);
    }
    wl_display_flush(self->connection);
}

/* Wayland does not pass the EDID on, but the kernel has it under the same connector name. */
static void describe(Backend *backend) {
    g_autofree char *pattern = g_strdup_printf("/sys/class/drm/card*-%s/edid", backend->connector);
    size_t size = 0;
    g_autofree char *edid = file_read_first(pattern, &size);
    backend_set_edid(backend, edid, size);
}

static bool set_up_sink(Backend *backend, GstElement *element) {
    WaylandBackend *self = (WaylandBackend *)backend;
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
        gst_video_overlay_set_render_rectangle(GST_VIDEO_OVERLAY(element), 0, 0,
                                               (int)backend->width, (int)backend->height);
        wl_surface_commit(self->globals.surface);
        wl_display_flush(self->connection);
    }
    return false;
}

/* In GStreamer 1.26, waylandsink's thread takes each picture only after a round trip, and a sink
 * that is freed before then leaks the picture and its pool. The second trip is for that thread to
 * act. With a queue of their own, these trips deliver none of our events. */
static void drain_sink(Backend *backend) {
    const WaylandBackend *self = (WaylandBackend *)backend;
    struct wl_event_queue *queue = wl_display_create_queue(self->connection);
    wl_display_roundtrip_queue(self->connection, queue);
    wl_display_roundtrip_queue(self->connection, queue);
    wl_event_queue_destroy(queue);
}

static void set_visible(Backend *backend, bool visible) {
    WaylandBackend *self = (WaylandBackend *)backend;
    if (visible && !self->globals.surface) {
        self->globals.surface = wl_compositor_create_surface(self->globals.compositor);
        self->viewport = wp_viewporter_get_viewport(self->viewporter, self->globals.surface);
        if (backend->drawing)
            wayland_subsurfaces_attach(backend,
                                       &(WaylandParent){self->globals.compositor, self->viewporter,
                                                        self->globals.surface, self->black});
        wayland_window_show(self->window, self->globals.surface);
        /* The compositor proposes a size just after it has answered this first round trip. */
        wl_display_roundtrip(self->connection);
    } else if (!visible && self->globals.surface) {
        struct wl_surface *surface = self->globals.surface;
        self->globals.surface = NULL;
        if (backend->drawing)
            wayland_subsurfaces_detach(backend);
        g_clear_pointer(&self->inhibitor, zwp_idle_inhibitor_v1_destroy);
        g_clear_pointer(&self->viewport, wp_viewport_destroy);
        wayland_window_hide(self->window);
        wl_surface_destroy(surface);
    }
    wl_display_roundtrip(self->connection);
    wl_display_flush(self->connection);
}

static void follow_claims(Backend *backend) {
    WaylandBackend *self = (WaylandBackend *)backend;
    if (self->input)
        wayland_input_update_cursor(self->input);
    wl_display_flush(self->connection);
}

static void keep_awake(Backend *backend, bool awake) {
    WaylandBackend *self = (WaylandBackend *)backend;
    g_clear_pointer(&self->inhibitor, zwp_idle_inhibitor_v1_destroy);
    if (awake && self->idleness && self->globals.surface)
        self->inhibitor =
            zwp_idle_inhibit_manager_v1_create_inhibitor(self->idleness, self->globals.surface);
    wl_display_flush(self->connection);
}

static void on_pong(void *data, struct wl_callback *callback, uint32_t serial) {
    WaylandBackend *self = data;
    g_clear_pointer(&self->ping, wl_callback_destroy);
}

static Usec ping(Backend *backend) {
    static const struct wl_callback_listener listener = {on_pong};
    WaylandBackend *self = (WaylandBackend *)backend;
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

static void close_backend(Backend *backend) {
    WaylandBackend *self = (WaylandBackend *)backend;
    g_clear_pointer(&self->reader, wayland_reader_free);
    set_visible(backend, false);
    if (backend->drawing)
        wayland_subsurfaces_deinit(backend);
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

Backend *wayland_backend_open(const char *name, bool draws, const BackendOptions *options,
                              GError **error) {
    static const OutputDriver driver = {.name = "wayland",
                                        .prepare = wayland_subsurfaces_prepare,
                                        .present = wayland_subsurfaces_present,
                                        .move_pointer = wayland_subsurfaces_move_pointer,
                                        .stop = wayland_subsurfaces_stop,
                                        .describe = describe,
                                        .configure = configure,
                                        .repaint = repaint,
                                        .set_up_sink = set_up_sink,
                                        .set_visible = set_visible,
                                        .free = close_backend,
                                        .follow_claims = follow_claims,
                                        .keep_awake = keep_awake,
                                        .drain_sink = drain_sink,
                                        .ping = ping};
    static const struct wl_registry_listener registry_listener = {
        .global = on_global, .global_remove = on_global_removed};
    struct wl_display *connection = wl_display_connect(name);
    if (!connection) {
        failure_to_error(error, FAILURE(FAILURE_NO_COMPOSITOR, g_strerror(errno)));
        return NULL;
    }

    WaylandBackend *self = g_new0(WaylandBackend, 1);
    self->base = backend_new(&driver, options);
    self->connection = connection;
    if (draws)
        wayland_subsurfaces_init(&self->base, connection);
    self->window = wayland_window_new(
        connection, &self->base,
        &(WaylandWindowCallbacks){.configure = on_configure, .close = on_close, .data = self});
    self->registry = wl_display_get_registry(connection);
    wl_registry_add_listener(self->registry, &registry_listener, self);
    /* The first round trip brings the globals, the second what the monitor says on being bound. */
    wl_display_roundtrip(connection);
    wl_display_roundtrip(connection);
    self->black = self->globals.shm ? create_black_pixel(self->globals.shm) : NULL;
    if (!self->globals.compositor || !wayland_window_is_possible(self->window) ||
        !self->viewporter || !self->black ||
        (draws && !wayland_subsurfaces_complete(&self->base))) {
        failure_to_error(error, FAILURE(FAILURE_COMPOSITOR_UNFIT));
        backend_free(&self->base);
        return NULL;
    }
    self->reader = wayland_reader_new(connection, on_events, self);
    return &self->base;
}
