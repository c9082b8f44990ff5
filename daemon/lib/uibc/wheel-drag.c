#include "lib/uibc/wheel-drag.h"

#include <glib.h>
#include <math.h>

/* A touch id that neither a touch screen nor a script uses. */
#define FINGER (UINT32_MAX / 2)
#define NOTCH 0.1
/* Android takes a finger that has moved less than 8 dp for a tap. */
#define STEP 0.05
#define STEP_TIME MSEC(8)
/* Android flings unless the finger has stood still for 40 ms before it is lifted. */
#define REST_TIME MSEC(80)
/* A drag that begins near an edge is a gesture of the system's. */
#define START_MARGIN 0.2
#define END_MARGIN 0.02
#define MAX_LEFT 10.0
#define TINY 1e-6

static double room(const WheelDrag *drag, int direction) {
    double at = drag->at[direction];
    return CLAMP(at + drag->left[direction], END_MARGIN, 1 - END_MARGIN) - at;
}

static bool can_move(const WheelDrag *drag) {
    return fabs(room(drag, INPUT_VERTICAL)) > TINY || fabs(room(drag, INPUT_HORIZONTAL)) > TINY;
}

static bool has_enough(const WheelDrag *drag) {
    return fmax(fabs(drag->left[INPUT_VERTICAL]), fabs(drag->left[INPUT_HORIZONTAL])) > STEP - TINY;
}

void wheel_drag_add(WheelDrag *drag, const InputEvent *scroll, Size video) {
    bool is_horizontal = scroll->code == INPUT_HORIZONTAL;
    double span = scroll->span ? scroll->span : is_horizontal ? video.width : video.height;
    double distance = scroll->value * (scroll->type == INPUT_WHEEL ? NOTCH : 1 / fmax(span, 1));
    double *left = &drag->left[is_horizontal];
    /* Until the first move, a turn back could cut the drag down to a tap. */
    if (!isfinite(distance + scroll->x + scroll->y) ||
        (drag->is_down && !drag->has_moved && distance * *left > 0))
        return;
    drag->scroll = *scroll;
    *left = CLAMP(*left - distance, -MAX_LEFT, MAX_LEFT);
}

Usec wheel_drag_deadline(const WheelDrag *drag) {
    if (!drag->is_down)
        return has_enough(drag) ? drag->stepped_at + STEP_TIME : USEC_NEVER;
    return drag->stepped_at + (can_move(drag) ? STEP_TIME : REST_TIME);
}

static InputEvent finger_event(const WheelDrag *drag, InputType type) {
    return (InputEvent){.type = type,
                        .code = FINGER,
                        .down = drag->is_down,
                        .x = drag->at[INPUT_HORIZONTAL],
                        .y = drag->at[INPUT_VERTICAL],
                        .stamp = drag->scroll.stamp,
                        .device = drag->device};
}

bool wheel_drag_step(WheelDrag *drag, Usec now, InputEvent *finger) {
    if (now < wheel_drag_deadline(drag))
        return false;
    drag->stepped_at = now;
    drag->device = drag->is_down ? drag->device : drag->scroll.device;
    drag->has_moved = drag->is_down && can_move(drag);
    for (int direction = 0; direction < 2; direction++) {
        double pointer = direction == INPUT_HORIZONTAL ? drag->scroll.x : drag->scroll.y;
        double margin = fabs(drag->left[direction]) > TINY ? START_MARGIN : END_MARGIN;
        double step = drag->has_moved ? CLAMP(room(drag, direction), -STEP, STEP) : 0;
        drag->at[direction] =
            drag->is_down ? drag->at[direction] + step : CLAMP(pointer, margin, 1 - margin);
        drag->left[direction] -= step;
    }
    drag->is_down = drag->has_moved || !drag->is_down;
    *finger = finger_event(drag, drag->has_moved ? INPUT_TOUCH_MOTION : INPUT_TOUCH);
    return true;
}

bool wheel_drag_give_way(WheelDrag *drag, const InputEvent *event, InputEvent *finger) {
    bool is_press = event->down && (event->type == INPUT_BUTTON || event->type == INPUT_TOUCH);
    if (!is_press && event->type != INPUT_RELEASE)
        return false;
    bool was_down = drag->is_down;
    drag->is_down = false;
    *finger = finger_event(drag, INPUT_TOUCH);
    *drag = (WheelDrag){0};
    return was_down;
}
