/* The keyboard, pointer and touch screen of a Wayland seat. */
#pragma once

#include <wayland-client.h>

#include "player/output/backend.h"

/* The versions of wl_seat that will do. */
#define WAYLAND_SEAT_OLDEST 3
#define WAYLAND_SEAT_NEWEST 5

/* What the input borrows from the display. Gestures may stay NULL. */
typedef struct {
    struct wl_compositor *compositor;
    struct wl_shm *shm;
    struct zwp_pointer_gestures_v1 *gestures;
    struct wl_surface *surface; /* the window without its title bar; NULL while it is hidden */
} WaylandGlobals;

typedef struct WaylandInput WaylandInput;

/* Takes ownership of the seat. The globals must be there by the next round trip. */
WaylandInput *wayland_input_new(struct wl_seat *seat, const WaylandGlobals *globals,
                                Backend *backend);
void wayland_input_free(WaylandInput *input);

/* Follows a change in backend_shows_pointer. */
void wayland_input_update_cursor(WaylandInput *input);
