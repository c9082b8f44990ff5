/* One input event, in the same form whether it comes from a device, a display server or a
 * script. */
#pragma once

#include <linux/input-event-codes.h>
#include <stdbool.h>
#include <stdint.h>

typedef enum {
    INPUT_KEY,    /* code is an evdev key code, or a gamepad's button; down; character */
    INPUT_BUTTON, /* code is BTN_LEFT to BTN_EXTRA; down; position */
    INPUT_MOTION, /* position */
    INPUT_WHEEL,  /* code is an InputDirection; value in notches; position */
    INPUT_SCROLL, /* the same in pixels */
    INPUT_TOUCH,  /* code names the finger for as long as it is down; down, and then a position */
    INPUT_TOUCH_MOTION,
    INPUT_ZOOM,    /* value is the factor since the last; position */
    INPUT_ROTATE,  /* value is the radians anticlockwise since the last; position */
    INPUT_AXIS,    /* code is ABS_X to ABS_RZ; value from -1 to 1, or from 0 for Z and RZ */
    INPUT_RELEASE, /* of everything that is held */
    INPUT_TYPES,
} InputType;

/* A positive value scrolls down, or to the right. */
typedef enum {
    INPUT_VERTICAL,
    INPUT_HORIZONTAL,
} InputDirection;

typedef struct {
    InputType type;
    uint32_t code;
    bool down;
    uint32_t character; /* Unicode under the local key map, or 0 */
    double x, y;        /* pixels of the display until captured; then fractions of the picture */
    double value;
    int32_t stamp;   /* 16 bits of the RTP time of the picture on the screen; negative if none */
    unsigned device; /* the identifier of a third device that it is forwarded from, or 0 */
    /* For INPUT_SCROLL, how many of its pixels the whole picture has in that direction. With 0,
     * they are those of the negotiated video. */
    uint32_t span;
} InputEvent;
