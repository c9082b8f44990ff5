/* Turns the input of X11, Wayland and libinput into one kind of event. Positions come in as pixels
 * of its area, and go out upright, with video.rotation undone. */
#pragma once

#include "player/output/backend.h"

/* A window system does not say which keys a keyboard has. */
#define SEAT_ANY_KEYBOARD (UIBC_BIT(UIBC_KEYBOARD) | UIBC_BIT(UIBC_REMOTE_CONTROL))

void seat_set_devices(Backend *backend, unsigned devices);
void seat_set_focus(Backend *backend, bool focused);

/* `symbol` is the key's keysym under the local key map. */
void seat_key(Backend *backend, uint32_t key, bool down, uint32_t symbol);
void seat_point_at(Backend *backend, double x, double y);
/* For a mouse whose pointer we track ourselves. The motion is upright. */
void seat_move_by(Backend *backend, double x, double y);
/* These three happen where the pointer is. */
void seat_button(Backend *backend, uint32_t button, bool down);
void seat_scroll(Backend *backend, InputType type, InputDirection direction, double amount);
/* The scale counts from the pinch's beginning, and the degrees clockwise from its last step. */
void seat_pinch(Backend *backend, bool begins, double scale, double degrees);
void seat_touch(Backend *backend, InputType type, uint32_t finger, double x, double y);
void seat_lift(Backend *backend, uint32_t finger);
/* Releases everything, because a key or a button may have been let go unseen. */
void seat_release(Backend *backend);
