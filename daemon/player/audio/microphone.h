/* Push-to-talk: records the microphone as RTP packets, and shows a badge on the picture meanwhile.
 * Main thread only. */

#pragma once

#include "base/cleanup.h"
#include "lib/uibc/extension.h"
#include "player/output/output.h"

typedef struct Microphone Microphone;
/* Recording has failed. The callback must free the microphone. */
typedef void (*MicrophoneCallback)(void *data, const char *cause);

/* It signals Voice on the bus with each RTP packet. `source` is input.microphone. The output must
 * outlive it. */
Microphone *microphone_new(sd_bus *bus, const char *source, VoiceCodec codec, Output *output,
                           MicrophoneCallback failed, void *data, GError **error);
void microphone_free(Microphone *microphone);
