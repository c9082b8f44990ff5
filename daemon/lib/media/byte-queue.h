/* A first-in, first-out queue of bytes for a reader that may lag. It is kept in blocks, so no byte
 * is ever moved, and memory is given back as the queue shrinks. */
#pragma once

#include <glib.h>

#include "lib/media/ts-packet.h"

/* Just under 64 KiB. */
#define BYTE_QUEUE_BLOCK ((size_t)348 * TS_PACKET_SIZE)

/* Zero is the initial state. */
typedef struct {
    GQueue blocks;
    size_t size;
    size_t taken; /* of the first block */
} ByteQueue;

void byte_queue_add(ByteQueue *queue, const uint8_t *bytes, size_t size);
/* The first bytes, as far as they lie together. The queue must not be empty. */
const uint8_t *byte_queue_peek(const ByteQueue *queue, size_t *size);
/* At most as many as byte_queue_peek has given. */
void byte_queue_remove(ByteQueue *queue, size_t size);
void byte_queue_clear(ByteQueue *queue);
