/* The player's part of the configuration. */
#pragma once

#include <glib.h>
#include <stdbool.h>

#include "lib/hdmi/output-latencies.h"
#include "lib/playout/cropping.h"
#include "lib/uibc/key-codes.h"

/* Its strings are interned, so they last for ever and compare as pointers. */
typedef struct {
    const char *name, *log_level, *decoder, *video_sink, *audio_sink;
    const char *screen_output, *audio_output;
    bool fullscreen, hides_when_idle, times_decoders;
    unsigned rotation, blank_seconds;
    const char *latencies, *cec_device;
    SoundRoute sound_route;
    bool assumes_mpeg_h, negotiates_latency, wakes_television;
    const char *microphone, *panel_output;
    unsigned panel_width, panel_height, panel_baud, panel_threshold;
    Fit fit;
    Chord chord;
} PlayerSettings;

/* Reads the fields that sink/player/settings.c makes. */
bool player_settings_read(PlayerSettings *settings, GVariant *fields, GError **error);
/* Finds mistakes in the GStreamer descriptions, without opening anything. The error opens with the
 * configuration key at fault. */
bool player_settings_check(const PlayerSettings *settings, GError **error);
