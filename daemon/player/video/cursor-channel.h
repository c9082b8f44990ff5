/* Reads the source's pointer from the cursor socket, and decodes its shape. Main thread only. */
#pragma once

#include <cairo.h>

#include "base/address.h"
#include "base/loop.h"
#include "lib/media/cursor.h"
#include "lib/playout/placement.h"

typedef struct {
    cairo_surface_t *shape; /* NULL while it is hidden */
    Point corner;           /* in the picture's pixels */
} Pointer;

/* Takes a reference to the shape, and drops the one that it had. */
void pointer_set(Pointer *pointer, Pointer value);
void pointer_clear(Pointer *pointer);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Pointer, pointer_clear)
bool pointer_looks_alike(Pointer one, Pointer other);

typedef struct CursorChannel CursorChannel;

/* Keeps a copy of the socket. With -1, all comes by cursor_channel_add. */
CursorChannel *cursor_channel_new(int socket, const Address *source, LoopCallback changed,
                                  void *data);
void cursor_channel_free(CursorChannel *channel);

void cursor_channel_add(CursorChannel *channel, const uint8_t *datagram, size_t size);

const SourceCursor *cursor_channel_state(const CursorChannel *channel);
/* The channel owns the shape. */
Pointer cursor_channel_pointer(const CursorChannel *channel);
uint64_t cursor_channel_bad_count(const CursorChannel *channel);
