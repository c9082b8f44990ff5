/* What the user does at the sink, in the same terms on every display. */
#pragma once

#include <stdint.h>

typedef struct {
    enum {
        INPUT_KEY_DOWN,
        INPUT_PRESS, /* the left button, or a finger */
    } type;
    uint32_t key; /* an evdev code */
    double x, y;  /* within the display's area */
} InputEvent;

typedef void (*InputCallback)(void *data, const InputEvent *event);
