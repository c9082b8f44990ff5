/* A window's Surface on Wayland. The compositor crops, turns and scales the picture, and converts
 * it if it takes YUV. The functions here are for the main thread. */
#pragma once

#include <wayland-client.h>

#include "player/surface/surface.h"

struct wp_viewporter;

/* What the window lends to its surface. */
typedef struct {
    struct wl_compositor *compositor; /* of version 2 or later */
    struct wp_viewporter *viewporter;
    struct wl_surface *surface;
    struct wl_buffer *black; /* one pixel */
} WaylandParent;

Surface *wayland_surface_new(struct wl_display *connection, unsigned rotation);
void wayland_surface_free(Surface *surface);

/* Binds the global if it is one that the surface needs. */
void wayland_surface_bind(Surface *surface, struct wl_registry *registry, uint32_t id,
                          const char *interface, uint32_t version);
/* Whether the compositor has offered enough. */
bool wayland_surface_is_possible(const Surface *surface);

/* Puts it on the window, from the window's next commit. It may be used only until it is detached.
 */
void wayland_surface_attach(Surface *surface, const WaylandParent *parent);
void wayland_surface_detach(Surface *surface);
/* Takes effect with the next picture. */
void wayland_surface_resize(Surface *surface, Size size);
