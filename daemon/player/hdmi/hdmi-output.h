/* The HDMI output and the devices behind it. It finds their latencies from the EDID and over CEC,
 * wakes the screen, and takes the keys of its remote control. Main thread only. */

#pragma once

#include "base/loop.h"
#include "player/output/backend.h"
#include "player/setup/settings.h"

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
/* Reads the settings and the EDID of the back end, which may be NULL, and looks for CEC. */
void hdmi_output_follow_screen(HdmiOutput *hdmi, const Backend *backend);
/* So that they are opened with other settings. */
void hdmi_output_close_adapters(HdmiOutput *hdmi);
/* There is something to show, or no longer. */
void hdmi_output_set_shown(HdmiOutput *hdmi, bool shown);
