/* A window's input through XInput 2, which adds touch, gestures and hot-plug to the core events. */
#pragma once

#include <X11/Xlib.h>

#include "player/output/backend.h"

typedef struct {
    Backend *backend;
    Display *connection;
    Window window;
    int extension; /* XInput's opcode; 0 on a server without version 2 */
} X11Input;

/* The window must also select StructureNotifyMask and FocusChangeMask. */
void x11_input_init(X11Input *input, Backend *backend, Display *connection, Window window);
/* Takes any event of the connection. */
void x11_input_handle(X11Input *input, XEvent *event);
