/* The value of lipsync.latencies: "none", or a list of PATTERN=VIDEO/AUDIO. */

#pragma once

#include "lib/hdmi/lip-sync.h"

/* Where the sound goes; in the order of lipsync.sound's words. */
typedef enum {
    SOUND_TO_AUTO,
    SOUND_TO_SCREEN,
    SOUND_TO_AMPLIFIER,
    SOUND_TO_OTHER,
} SoundRoute;

/* Sets the configured figures from the first entry that fits the output. Fails on a malformed
 * list. */
bool output_latencies_read(const char *list, const char *output, LipFacts *facts);
