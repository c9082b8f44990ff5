/* The HDMI output and the devices behind it. It finds their latencies from the EDID and over CEC,
 * wakes the screen, and takes the keys of its remote control. Main thread only. */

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
} HdmiOutputCallbacks;

typedef struct HdmiOutput HdmiOutput;

/* It signals Latencies on the bus. The settings must outlive it. */
HdmiOutput *hdmi_output_new(sd_bus *bus, const PlayerSettings *settings,
                            const HdmiOutputCallbacks *callbacks);
void hdmi_output_free(HdmiOutput *hdmi);
/* Reads the EDID of the display, which may be NULL, and looks for CEC. */
void hdmi_output_follow_display(HdmiOutput *hdmi, const Output *display);
/* There is something to show, or no longer. */
void hdmi_output_set_shown(HdmiOutput *hdmi, bool shown);
