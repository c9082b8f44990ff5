#pragma once

#include <wayland-client.h>

#include "base/loop.h"

typedef struct WaylandReader WaylandReader;

/* The callback runs on the main loop whenever the default queue may hold events to dispatch. */
WaylandReader *wayland_reader_new(struct wl_display *connection, LoopCallback callback, void *data);
void wayland_reader_free(WaylandReader *reader);
