/* Which kinds of YUV a compositor shows rightly, and how it is told which one it gets. */
#pragma once

#include <wayland-client.h>

#include "lib/media/colour.h"

/* Zero is the initial state. It must not move in memory. */
typedef struct {
    struct wp_color_representation_manager_v1 *manager;    /* or NULL */
    struct wp_color_representation_surface_v1 *of_surface; /* while that shows YUV, or NULL */
    ColourSet announced;
    bool has_protocol, has_fifo;
} WaylandColours;

void wayland_colours_bind(WaylandColours *colours, struct wl_registry *registry, uint32_t id,
                          const char *interface);
void wayland_colours_clear(WaylandColours *colours);

/* Once the globals have spoken. */
ColourSet wayland_colours_find(const WaylandColours *colours, struct wl_display *connection);
/* For the one surface that shows pictures, from its next commit. NULL is for RGB or for nothing. */
void wayland_colours_tell(WaylandColours *colours, struct wl_surface *surface,
                          const Colour *colour);
