#pragma once

#include "base/cleanup.h"
#include "base/usec.h"
#include "options.h"

typedef struct Muxer Muxer;

/* Sends to a connected UDP socket, which it takes. */
Muxer *muxer_new(OwnedFd socket, const Style *style, WfdAudioCodec audio);
void muxer_free(Muxer *muxer);

/* Both are safe on any thread. Time counts from the start of the stream. */
void muxer_send_video(Muxer *muxer, const uint8_t *data, size_t size, Usec time, bool is_key);
/* LPCM is big-endian 48 kHz stereo, in pieces of any size. */
void muxer_send_audio(Muxer *muxer, const uint8_t *data, size_t size, Usec time);
