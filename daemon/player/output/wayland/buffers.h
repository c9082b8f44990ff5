/* The wl_buffers of a Wayland surface: shared memory that the processor writes, and a decoder's DMA
 * buffers. One thread at a time takes buffers; the compositor's releases come on the main thread.
 */
#pragma once

#include <wayland-client.h>

#include "player/picture/picture.h"

typedef struct WaylandBuffers WaylandBuffers;

/* It adds the compositor's formats for DMA buffers to the array, which it borrows. */
WaylandBuffers *wayland_buffers_new(struct wl_display *connection, GArray *dma_formats);
void wayland_buffers_free(WaylandBuffers *buffers);

/* Binds the global if it is one that buffers need. Their formats come with the next round trip. */
void wayland_buffers_bind(WaylandBuffers *buffers, struct wl_registry *registry, uint32_t id,
                          const char *interface, uint32_t version);
bool wayland_buffers_can_share(const WaylandBuffers *buffers, GstVideoFormat format);

/* Each of these two gives a buffer that the caller must attach, or NULL. */

/* Waits for one if the compositor holds them all. BGRA is laid out as BGRx. */
struct wl_buffer *wayland_buffers_take_shared(WaylandBuffers *buffers, GstVideoFormat format,
                                              int width, int height, Raster *raster);
/* Keeps a reference to the picture until the compositor releases it. */
struct wl_buffer *wayland_buffers_import(WaylandBuffers *buffers, const Picture *picture);
/* Destroys them all. None may still be attached. */
void wayland_buffers_clear(WaylandBuffers *buffers);
