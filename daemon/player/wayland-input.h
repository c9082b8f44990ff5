#pragma once

#include <wayland-client.h>

#include "player/input.h"

/* The version of wl_seat to bind. */
#define WAYLAND_SEAT_VERSION 3

typedef struct WaylandInput WaylandInput;

/* Takes the seat. */
WaylandInput *wayland_input_new(struct wl_seat *seat, InputCallback callback, void *data);
void wayland_input_free(WaylandInput *input);
