/* Movements merge, but never across a press or a release. After an overflow, a source that resumes
 * reading gets an unbroken start of what the user did, and is left with nothing held down. */
#include "lib/uibc/input-queue.h"

/* Enough to pass every other finger, axis and wheel. */
#define MERGE_REACH 32

static InputEvent *at(InputQueue *queue, unsigned index) {
    return &queue->events[(queue->first + index) % INPUT_QUEUE_SIZE];
}

static bool is_movement(InputType type) {
    return type != INPUT_KEY && type != INPUT_BUTTON && type != INPUT_TOUCH &&
           type != INPUT_RELEASE;
}

static double combine(const InputEvent *older, const InputEvent *newer) {
    if (newer->type == INPUT_ZOOM)
        return older->value * newer->value;
    return newer->type == INPUT_AXIS ? newer->value : older->value + newer->value;
}

/* The merged event goes to the end, so that the newest position is also the last. */
static void absorb_older(InputQueue *queue, InputEvent *event) {
    for (unsigned back = 1; back <= queue->count && back <= MERGE_REACH; back++) {
        const InputEvent *older = at(queue, queue->count - back);
        if (!is_movement(older->type))
            return;
        if (older->type != event->type || older->code != event->code ||
            older->device != event->device)
            continue;
        event->value = combine(older, event);
        for (unsigned i = queue->count - back; i + 1 < queue->count; i++)
            *at(queue, i) = *at(queue, i + 1);
        queue->count--;
        queue->merged++;
        return;
    }
}

void input_queue_push(InputQueue *queue, const InputEvent *event) {
    InputEvent added = *event;
    if (queue->overflowed) {
        queue->dropped++;
        return;
    }
    absorb_older(queue, &added);
    if (queue->count == INPUT_QUEUE_SIZE - 1) {
        added.type = INPUT_RELEASE;
        added.device = 0;
        queue->overflowed = true;
        queue->dropped++;
    }
    *at(queue, queue->count++) = added;
}

bool input_queue_pop(InputQueue *queue, InputEvent *event) {
    if (queue->count == 0)
        return false;
    *event = *at(queue, 0);
    queue->first = (queue->first + 1) % INPUT_QUEUE_SIZE;
    if (--queue->count == 0)
        queue->overflowed = false;
    return true;
}

void input_queue_clear(InputQueue *queue) {
    queue->dropped += queue->count;
    queue->count = 0;
    queue->overflowed = false;
}
