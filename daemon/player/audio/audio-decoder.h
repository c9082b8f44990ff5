#pragma once

#include "player/audio/audio-output.h"

typedef struct AudioDecoder AudioDecoder;

/* The arguments must outlive it. */
AudioDecoder *audio_decoder_new(AudioOutput *output, const Reporter *reporter);
void audio_decoder_free(AudioDecoder *decoder);

/* Takes sound from wfdreceiver, on any thread. Never blocks. */
void audio_decoder_push(AudioDecoder *decoder, GstSample *sample);
