/* The player's part of the configuration. */
#pragma once

#include <glib.h>

#include "lib/hdmi/output-latencies.h"
#include "lib/playout/cropping.h"
#include "lib/uibc/key-codes.h"

typedef struct {
    GVariant *source; /* owns the strings */
    const char *name, *log_level, *decoder, *video_sink, *audio_sink;
    const char *screen_output, *audio_output;
    gboolean fullscreen, hides_when_idle, times_decoders;
    unsigned rotation, blank_seconds;
    const char *latencies, *cec_device;
    SoundRoute sound_route;
    gboolean assumes_mpeg_h, negotiates_latency, wakes_television;
    const char *microphone, *panel_output;
    unsigned panel_width, panel_height, panel_baud, panel_threshold;
    Fit fit;
    Chord chord;
} PlayerSettings;

/* Reads the tuple that sink/player/settings.c makes. Clear the settings whatever the result. */
bool player_settings_read(PlayerSettings *settings, GVariant *tuple, GError **error);
void player_settings_clear(PlayerSettings *settings);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PlayerSettings, player_settings_clear)

/* Finds mistakes in the GStreamer descriptions, without opening anything, and then the decoders, as
 * decoders_find_video does. The error opens with the configuration key at fault, if there is
 * one. */
char **player_settings_check(const PlayerSettings *settings, GError **error);
