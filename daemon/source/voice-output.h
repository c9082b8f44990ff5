/* Plays or saves the voice that the sink sends over UIBC, for --voice. */
#pragma once

#include "lib/uibc/extension.h"

typedef struct VoiceOutput VoiceOutput;

/* The destination is a WAV file, or "play". */
VoiceOutput *voice_output_new(const char *destination, VoiceCodec codec, GError **error);
/* Finishes the file. */
void voice_output_free(VoiceOutput *output);
void voice_output_add(VoiceOutput *output, const uint8_t *rtp, size_t size);
