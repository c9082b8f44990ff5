/* Wakes the main loop for Wayland events. Watching the socket would not do: waylandsink's thread
 * reads it too, and may move our events into their queue before the loop has seen them. A thread
 * that takes part in every read misses none. */
#pragma once

#include <wayland-client.h>

#include "base/loop.h"

typedef struct WaylandReader WaylandReader;

/* The callback runs on the main loop whenever the default queue may hold events to dispatch. */
WaylandReader *wayland_reader_new(struct wl_display *connection, LoopCallback callback, void *data);
void wayland_reader_free(WaylandReader *reader);
