/* A bounded queue of input events that wait to be sent. It merges movements. On overflow it queues
 * a release of everything, and drops new events until it has been emptied. */
#pragma once

#include "lib/uibc/input-event.h"

#define INPUT_QUEUE_SIZE 1024

/* Zero is the initial state. */
typedef struct {
    InputEvent events[INPUT_QUEUE_SIZE];
    unsigned first, count;
    bool overflowed;
    uint64_t merged, dropped;
} InputQueue;

void input_queue_push(InputQueue *queue, const InputEvent *event);
bool input_queue_pop(InputQueue *queue, InputEvent *event);
void input_queue_clear(InputQueue *queue);
