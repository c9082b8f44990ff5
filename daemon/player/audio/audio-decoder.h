/* Decodes whichever sound the stream turns out to hold. A decoder is loaded on the main thread, so
 * that the picture never waits for one, and the sound that arrives meanwhile is kept. */
#pragma once

#include "player/audio/audio-output.h"

typedef struct AudioDecoder AudioDecoder;

/* The arguments must outlive it. */
AudioDecoder *audio_decoder_new(AudioOutput *output, const Reporter *reporter);
void audio_decoder_free(AudioDecoder *decoder);

/* Takes sound from wfdreceiver, on any thread. Never blocks. */
void audio_decoder_push(AudioDecoder *decoder, GstSample *sample);
/* Of the codec's frames, or for LPCM of the PES. */
uint64_t audio_decoder_decoded_count(AudioDecoder *decoder);
