/* Reads the source's pointer from the cursor socket, and decodes its shape. Main thread only. */
#pragma once

#include "base/address.h"
#include "base/loop.h"
#include "lib/media/cursor.h"
#include "player/output/overlay.h"

typedef struct CursorChannel CursorChannel;

/* Keeps a copy of the socket. With -1, all comes by cursor_channel_add. */
CursorChannel *cursor_channel_new(int socket, const Address *source, LoopCallback changed,
                                  void *data);
void cursor_channel_free(CursorChannel *channel);

void cursor_channel_add(CursorChannel *channel, const uint8_t *datagram, size_t size);

const SourceCursor *cursor_channel_state(const CursorChannel *channel);
/* The channel owns the shape. */
Overlay cursor_channel_pointer(const CursorChannel *channel);
uint64_t cursor_channel_bad_count(const CursorChannel *channel);
