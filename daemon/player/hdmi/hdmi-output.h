/* What lies beyond our outputs: it finds the latencies there, wakes the screen, and takes its
 * remote's keys. */

#pragma once

#include "base/loop.h"
#include "player/display/display.h"
#include "player/settings.h"

typedef struct {
    InputCallback on_key;
    void (*on_remote)(void *data, bool is_there);
    /* A display has been plugged in or out, and should be described again. */
    LoopCallback on_plug;
    void *data;
} TelevisionCallbacks;

typedef struct Television Television;

/* It signals Latencies on the bus. The settings must outlive it. */
Television *television_new(sd_bus *bus, const PlayerSettings *settings,
                           const TelevisionCallbacks *callbacks);
void television_free(Television *television);
/* Reads the EDID of the display, which may be NULL, and looks for CEC. */
void television_follow_display(Television *television, const Output *display);
/* There is something to show, or no longer. */
void television_set_shown(Television *television, bool shown);
