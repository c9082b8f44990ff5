/* Makes a window of a Wayland surface: full screen, or with a title bar. */
#pragma once

#include <wayland-client.h>

#include "player/output/backend.h"

typedef struct {
    /* The surface is to have this size, which leaves the title bar out. Must commit it. */
    void (*configure)(void *data, int width, int height);
    void (*close)(void *data); /* the user asks for it */
    void *data;
} WaylandWindowCallbacks;

typedef struct WaylandWindow WaylandWindow;

/* Borrows the connection and the backend, whose options and mode it follows. */
WaylandWindow *wayland_window_new(struct wl_display *connection, const Backend *backend,
                                  const WaylandWindowCallbacks *callbacks);
void wayland_window_free(WaylandWindow *window);

/* Binds the global if it is one that windows need. */
void wayland_window_bind(WaylandWindow *window, struct wl_registry *registry, uint32_t id,
                         const char *interface);
/* Whether the compositor has offered enough. */
bool wayland_window_is_possible(const WaylandWindow *window);

/* The surface must be new, and outlive the call to wayland_window_hide. */
void wayland_window_show(WaylandWindow *window, struct wl_surface *surface);
void wayland_window_hide(WaylandWindow *window);
/* Whether the surface may be given a buffer. */
bool wayland_window_is_configured(const WaylandWindow *window);
/* From the back end's options. */
void wayland_window_set_title(const WaylandWindow *window);
