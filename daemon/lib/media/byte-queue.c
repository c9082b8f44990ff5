#include "lib/media/byte-queue.h"

#include <string.h>

void byte_queue_add(ByteQueue *queue, const uint8_t *bytes, size_t size) {
    while (size > 0) {
        size_t used = (queue->taken + queue->size) % BYTE_QUEUE_BLOCK;
        if (used == 0)
            g_queue_push_tail(&queue->blocks, g_malloc(BYTE_QUEUE_BLOCK));
        size_t count = MIN(size, BYTE_QUEUE_BLOCK - used);
        memcpy((uint8_t *)g_queue_peek_tail(&queue->blocks) + used, bytes, count);
        queue->size += count;
        bytes += count;
        size -= count;
    }
}

const uint8_t *byte_queue_peek(const ByteQueue *queue, size_t *size) {
    *size = MIN(queue->size, BYTE_QUEUE_BLOCK - queue->taken);
    return (const uint8_t *)queue->blocks.head->data + queue->taken;
}

void byte_queue_remove(ByteQueue *queue, size_t size) {
    queue->size -= size;
    queue->taken += size;
    if (queue->taken == BYTE_QUEUE_BLOCK) {
        g_free(g_queue_pop_head(&queue->blocks));
        queue->taken = 0;
    }
}

void byte_queue_clear(ByteQueue *queue) {
    g_queue_clear_full(&queue->blocks, g_free);
    *queue = (ByteQueue){0};
}
