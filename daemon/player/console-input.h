#pragma once

#include "player/input.h"

typedef struct ConsoleInput ConsoleInput;

/* Reads the first seat's devices, also those plugged in later, and keeps their events from the text
 * console while it lives. Returns NULL if libinput cannot start. */
ConsoleInput *console_input_new(unsigned width, unsigned height, InputCallback callback,
                                void *data);
void console_input_free(ConsoleInput *input);
