/* The compositor draws the title bar if it will, and libdecor does otherwise, as on GNOME. libdecor
 * could serve in every case, but it loads a toolkit that a full screen has no use for. Version 0.1
 * also destroys a window before the compositor's decoration of it, which is a protocol error. */
#include "player/output/wayland/window.h"

#include <libdecor.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/loop.h"
#include "xdg-decoration-unstable-v1-protocol.h"
#include "xdg-shell-protocol.h"

#define APP_ID "mirasink"
#define USUAL_WIDTH 1280
#define MIN_WIDTH 256
#define MIN_HEIGHT 144

struct WaylandWindow {
    struct wl_display *connection;
    const Backend *backend;
    WaylandWindowCallbacks callbacks;
    struct xdg_wm_base *shell;
    struct zxdg_decoration_manager_v1 *decorations; /* or NULL */
    struct libdecor *libdecor;                      /* NULL until it is needed */
    /* Both destroy what is sending the event, so they act from the loop. */
    Timer close, change_to_frame;

    /* While it is shown, it has either a toplevel of our own or libdecor's frame. */
    struct wl_surface *surface;
    struct xdg_surface *shell_surface;
    struct xdg_toplevel *toplevel;
    struct zxdg_toplevel_decoration_v1 *decoration;
    struct libdecor_frame *frame;

    int proposed_width, proposed_height; /* 0 leaves it to us */
    int floating_width, floating_height;
    bool is_configured, is_floating, is_fullscreen, awaits_fullscreen, compositor_decorates;
};

bool wayland_window_is_configured(const WaylandWindow *window) {
    return window->is_configured;
}

void wayland_window_set_title(const WaylandWindow *window) {
    if (window->frame)
        libdecor_frame_set_title(window->frame, window->backend->options.title);
    if (window->toplevel)
        xdg_toplevel_set_title(window->toplevel, window->backend->options.title);
}

static void follow_proposal(WaylandWindow *window, int *width, int *height) {
    window->is_configured = true;
    *width = window->proposed_width > 0 ? window->proposed_width : window->floating_width;
    *height = window->proposed_height > 0 ? window->proposed_height : window->floating_height;
    if (window->is_floating) {
        window->floating_width = *width;
        window->floating_height = *height;
    }
}

static void on_frame_configure(struct libdecor_frame *frame,
                               struct libdecor_configuration *configuration, void *data) {
    WaylandWindow *window = data;
    if (!window->surface)
        return;
    enum libdecor_window_state flags = LIBDECOR_WINDOW_STATE_NONE;
    if (libdecor_configuration_get_window_state(configuration, &flags))
        window->is_floating = !(flags & ~LIBDECOR_WINDOW_STATE_ACTIVE);
    if (!libdecor_configuration_get_content_size(configuration, frame, &window->proposed_width,
                                                 &window->proposed_height))
        window->proposed_width = window->proposed_height = 0;
    int width = 0;
    int height = 0;
    follow_proposal(window, &width, &height);
    struct libdecor_state *state = libdecor_state_new(width, height);
    libdecor_frame_commit(frame, state, configuration);
    libdecor_state_free(state);
    window->callbacks.configure(window->callbacks.data, width, height);
}

static void on_frame_close(struct libdecor_frame *frame, void *data) {
    WaylandWindow *window = data;
    timer_set(&window->close, 0);
}

static void on_frame_redrawn(struct libdecor_frame *frame, void *data) {
    const WaylandWindow *window = data;
    if (window->surface)
        wl_surface_commit(window->surface);
}

static void on_libdecor_error(struct libdecor *libdecor, enum libdecor_error error,
                              const char *message) {
    /* libdecor has freed its plug-in, and cannot even be closed. The daemon starts a new player. */
    log_error("display: the window's title bar cannot be drawn (%s)", message);
    _exit(EXIT_FAILURE);
}

static void create_frame(WaylandWindow *window) {
    static struct libdecor_interface interface = {.error = on_libdecor_error};
    static struct libdecor_frame_interface frame_interface = {
        .configure = on_frame_configure, .close = on_frame_close, .commit = on_frame_redrawn};
    if (!window->libdecor) {
        window->libdecor = libdecor_new(window->connection, &interface);
        /* The first round trip brings it the globals, the second the formats of buffers. */
        wl_display_roundtrip(window->connection);
        wl_display_roundtrip(window->connection);
    }
    window->frame = libdecor_decorate(window->libdecor, window->surface, &frame_interface, window);
    wayland_window_set_title(window);
    libdecor_frame_set_app_id(window->frame, APP_ID);
    libdecor_frame_set_min_content_size(window->frame, MIN_WIDTH, MIN_HEIGHT);
    libdecor_frame_map(window->frame);
}

static void on_size_proposed(void *data, struct xdg_toplevel *toplevel, int32_t width,
                             int32_t height, struct wl_array *states) {
    WaylandWindow *window = data;
    window->proposed_width = width;
    window->proposed_height = height;
    window->is_fullscreen = false;
    bool is_maximized = false;
    const uint32_t *state = states->data;
    for (size_t i = 0; i < states->size / sizeof *state; i++) {
        window->is_fullscreen |= state[i] == XDG_TOPLEVEL_STATE_FULLSCREEN;
        is_maximized |= state[i] == XDG_TOPLEVEL_STATE_MAXIMIZED;
    }
    window->is_floating = !window->is_fullscreen && !is_maximized;
    window->awaits_fullscreen &= !window->is_fullscreen;
}

static void on_toplevel_close(void *data, struct xdg_toplevel *toplevel) {
    WaylandWindow *window = data;
    timer_set(&window->close, 0);
}

static void on_decoration_mode(void *data, struct zxdg_toplevel_decoration_v1 *decoration,
                               uint32_t mode) {
    WaylandWindow *window = data;
    window->compositor_decorates = mode == ZXDG_TOPLEVEL_DECORATION_V1_MODE_SERVER_SIDE;
}

static void on_configure(void *data, struct xdg_surface *shell_surface, uint32_t serial) {
    WaylandWindow *window = data;
    if (!window->surface)
        return;
    int width = 0;
    int height = 0;
    follow_proposal(window, &width, &height);
    xdg_surface_ack_configure(shell_surface, serial);
    xdg_surface_set_window_geometry(shell_surface, 0, 0, width, height);
    window->callbacks.configure(window->callbacks.data, width, height);
    /* The compositor has declined to decorate it, or the user has taken it off the full screen. */
    bool lacks_title_bar =
        !window->is_fullscreen && !window->awaits_fullscreen && !window->compositor_decorates;
    timer_set(&window->change_to_frame, lacks_title_bar ? 0 : USEC_NEVER);
}

static void create_toplevel(WaylandWindow *window) {
    static const struct xdg_surface_listener surface_listener = {on_configure};
    static const struct xdg_toplevel_listener toplevel_listener = {.configure = on_size_proposed,
                                                                   .close = on_toplevel_close};
    static const struct zxdg_toplevel_decoration_v1_listener decoration_listener = {
        on_decoration_mode};
    window->shell_surface = xdg_wm_base_get_xdg_surface(window->shell, window->surface);
    window->toplevel = xdg_surface_get_toplevel(window->shell_surface);
    xdg_surface_add_listener(window->shell_surface, &surface_listener, window);
    xdg_toplevel_add_listener(window->toplevel, &toplevel_listener, window);
    wayland_window_set_title(window);
    xdg_toplevel_set_app_id(window->toplevel, APP_ID);
    xdg_toplevel_set_min_size(window->toplevel, MIN_WIDTH, MIN_HEIGHT);
    window->compositor_decorates = window->decorations != NULL;
    if (window->decorations) {
        window->decoration = zxdg_decoration_manager_v1_get_toplevel_decoration(window->decorations,
                                                                                window->toplevel);
        zxdg_toplevel_decoration_v1_add_listener(window->decoration, &decoration_listener, window);
        zxdg_toplevel_decoration_v1_set_mode(window->decoration,
                                             ZXDG_TOPLEVEL_DECORATION_V1_MODE_SERVER_SIDE);
    }
    window->awaits_fullscreen = window->backend->options.fullscreen;
    if (window->awaits_fullscreen)
        xdg_toplevel_set_fullscreen(window->toplevel, NULL);
    wl_surface_commit(window->surface);
}

static void destroy_toplevel(WaylandWindow *window) {
    window->is_configured = false;
    g_clear_pointer(&window->decoration, zxdg_toplevel_decoration_v1_destroy);
    g_clear_pointer(&window->toplevel, xdg_toplevel_destroy);
    g_clear_pointer(&window->shell_surface, xdg_surface_destroy);
}

static void unmap(struct wl_surface *surface) {
    wl_surface_attach(surface, NULL, 0, 0);
    wl_surface_commit(surface);
}

/* The surface stays, since the video sink draws on it. It must be empty to become a new window. */
static void change_to_frame(void *data) {
    WaylandWindow *window = data;
    destroy_toplevel(window);
    unmap(window->surface);
    /* Weston 10 empties the input region of a window that closes. */
    wl_surface_set_input_region(window->surface, NULL);
    create_frame(window);
    wl_display_flush(window->connection);
}

void wayland_window_show(WaylandWindow *window, struct wl_surface *surface) {
    /* Two thirds of the screen, in steps that keep 16:9 exact. The limit is for scaled screens,
     * whose mode counts more pixels than a window has units. */
    unsigned share = window->backend->mode.width * 2 / 3 / 16 * 16;
    window->floating_width = share ? CLAMP((int)share, MIN_WIDTH, USUAL_WIDTH) : USUAL_WIDTH;
    window->floating_height = window->floating_width * 9 / 16;
    window->surface = surface;
    if (window->backend->options.fullscreen || window->decorations)
        create_toplevel(window);
    else
        create_frame(window);
}

void wayland_window_hide(WaylandWindow *window) {
    /* libwayland never frees a surface that is destroyed while a queued event names it. Once the
     * window is off the screen, no more such events come. */
    unmap(window->surface);
    window->surface = NULL;
    wl_display_roundtrip(window->connection);
    timer_set(&window->close, USEC_NEVER);
    timer_set(&window->change_to_frame, USEC_NEVER);
    destroy_toplevel(window);
    g_clear_pointer(&window->frame, libdecor_frame_unref);
}

static void on_ping(void *data, struct xdg_wm_base *shell, uint32_t serial) {
    xdg_wm_base_pong(shell, serial);
}

void wayland_window_bind(WaylandWindow *window, struct wl_registry *registry, uint32_t id,
                         const char *interface) {
    static const struct xdg_wm_base_listener shell_listener = {on_ping};
    if (strcmp(interface, xdg_wm_base_interface.name) == 0) {
        window->shell = wl_registry_bind(registry, id, &xdg_wm_base_interface, 1);
        xdg_wm_base_add_listener(window->shell, &shell_listener, window);
    } else if (strcmp(interface, zxdg_decoration_manager_v1_interface.name) == 0) {
        window->decorations =
            wl_registry_bind(registry, id, &zxdg_decoration_manager_v1_interface, 1);
    }
}

bool wayland_window_is_possible(const WaylandWindow *window) {
    return window->shell != NULL;
}

WaylandWindow *wayland_window_new(struct wl_display *connection, const Backend *backend,
                                  const WaylandWindowCallbacks *callbacks) {
    WaylandWindow *window = g_new(WaylandWindow, 1);
    *window =
        (WaylandWindow){.connection = connection, .backend = backend, .callbacks = *callbacks};
    timer_init(&window->close, callbacks->close, callbacks->data);
    timer_init(&window->change_to_frame, change_to_frame, window);
    return window;
}

void wayland_window_free(WaylandWindow *window) {
    timer_deinit(&window->close);
    timer_deinit(&window->change_to_frame);
    g_clear_pointer(&window->libdecor, libdecor_unref);
    g_clear_pointer(&window->decorations, zxdg_decoration_manager_v1_destroy);
    g_clear_pointer(&window->shell, xdg_wm_base_destroy);
    g_free(window);
}
