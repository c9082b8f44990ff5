/* Gamepads and joysticks. libinput ignores them, and so X11 and Wayland do not deliver them. They
 * are read with libevdev on every kind of display. */
#pragma once

#include "base/loop.h"
#include "player/output/backend.h"

typedef struct Gamepads Gamepads;

/* Reads every gamepad and joystick that may be opened, also those plugged in later, as one. */
Gamepads *gamepads_new(InputCallback on_input, LoopCallback on_plug, void *data);
void gamepads_free(Gamepads *gamepads);

bool gamepads_any(const Gamepads *gamepads);
