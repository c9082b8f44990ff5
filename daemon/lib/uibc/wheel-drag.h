/* Turns scrolling into the drag of a finger, for a source that takes nothing else. It has no clock.
 */
#pragma once

#include "base/usec.h"
#include "lib/playout/placement.h"
#include "lib/uibc/input-event.h"

/* Zero is the initial state. Distances are fractions of the picture, by InputDirection. */
typedef struct {
    InputEvent scroll; /* the latest */
    double left[2];    /* for the finger to go */
    double at[2];
    bool is_down, has_moved;
    unsigned device; /* whose finger is down */
    Usec stepped_at;
} WheelDrag;

/* Takes an INPUT_WHEEL or INPUT_SCROLL. `video` is the negotiated size. */
void wheel_drag_add(WheelDrag *drag, const InputEvent *scroll, Size video);
/* When the next step is due, or USEC_NEVER. */
Usec wheel_drag_deadline(const WheelDrag *drag);
/* Gives the finger's next event, if one is due. */
bool wheel_drag_step(WheelDrag *drag, Usec now, InputEvent *finger);
/* A press or a release of all ends the drag. Returns whether its finger must be lifted first. */
bool wheel_drag_give_way(WheelDrag *drag, const InputEvent *event, InputEvent *finger);
