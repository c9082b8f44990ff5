/* How a window is drawn on Wayland. The compositor crops, turns and scales the picture, and
 * converts it where it does that rightly. */
#pragma once

#include <wayland-client.h>

#include "player/output/backend.h"

struct wp_viewporter;

/* What the window lends to its subsurfaces. */
typedef struct {
    struct wl_compositor *compositor; /* of version 2 or later */
    struct wp_viewporter *viewporter;
    struct wl_surface *surface;
    struct wl_buffer *black; /* one pixel */
} WaylandParent;

/* Makes it the back end's way to draw. */
void wayland_subsurfaces_init(Backend *backend, struct wl_display *connection);
void wayland_subsurfaces_deinit(Backend *backend);

/* Binds the global if it is one that they need. */
void wayland_subsurfaces_bind(Backend *backend, struct wl_registry *registry, uint32_t id,
                              const char *interface, uint32_t version);
/* Once the globals have spoken. Returns whether the compositor has offered enough. */
bool wayland_subsurfaces_complete(Backend *backend);

/* Puts them on the window, from the window's next commit. */
void wayland_subsurfaces_attach(Backend *backend, const WaylandParent *parent);
void wayland_subsurfaces_detach(Backend *backend);

/* For the driver's table. */
bool wayland_subsurfaces_prepare(Backend *backend, Plan *plan);
const char *wayland_subsurfaces_present(Backend *backend, Plan *plan);
bool wayland_subsurfaces_move_pointer(Backend *backend, Sprite pointer, Size area);
void wayland_subsurfaces_stop(Backend *backend);
