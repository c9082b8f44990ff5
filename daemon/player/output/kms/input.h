/* Keyboards, mice, touchpads and touch screens through libinput, where there is no desktop to
 * deliver them. */
#pragma once

#include "player/output/backend.h"

typedef struct ConsoleInput ConsoleInput;

/* Reports the first seat's devices to the display, also those plugged in later. The callback
 * follows each batch of events in which a mouse has moved. Returns NULL if libinput cannot start.
 */
ConsoleInput *console_input_new(Backend *backend, void (*pointer_moved)(Backend *backend));
void console_input_free(ConsoleInput *input);

/* While they are grabbed, nothing reaches the login prompt behind the picture. */
void console_input_grab(ConsoleInput *input, bool grab);
