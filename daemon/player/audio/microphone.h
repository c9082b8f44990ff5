/* Push-to-talk: records while it is asked to, and marks the picture for as long. */

#pragma once

#include "base/cleanup.h"
#include "lib/uibc/extension.h"
#include "player/playback/playback.h"

typedef struct Microphone Microphone;
/* Must free it. */
typedef void (*MicrophoneCallback)(void *data, const char *cause);

/* It signals Voice on the bus with each RTP packet. `source` is input.microphone. The playback must
 * outlive it. */
Microphone *microphone_new(sd_bus *bus, const char *source, VoiceCodec codec, Playback *playback,
                           MicrophoneCallback failed, void *data, GError **error);
void microphone_free(Microphone *microphone);
