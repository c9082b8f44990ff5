/* Multiplexes encoded video and audio into MPEG2-TS, and sends that over RTP. */
#pragma once

#include "base/cleanup.h"
#include "base/usec.h"
#include "source/options.h"

typedef struct Muxer Muxer;

/* Sends to a connected UDP socket, which it takes. */
Muxer *muxer_new(OwnedFd socket, const Style *style, WfdVideoCodec video, WfdAudioCodec audio);
void muxer_free(Muxer *muxer);

/* Looks up the picture whose RTP time ends in those 16 bits. Returns for how long a newer one has
 * been out, and sets the time since it was sent; or returns USEC_NEVER if it is too old to be
 * known. */
Usec muxer_find_picture(Muxer *muxer, uint16_t stamp, Usec *since_sent);

/* Both are safe on any thread. Time counts from the start of the stream. */
void muxer_send_video(Muxer *muxer, const uint8_t *data, size_t size, Usec time, bool is_idr);
/* LPCM is big-endian 48 kHz stereo, in pieces of any size. */
void muxer_send_audio(Muxer *muxer, const uint8_t *data, size_t size, Usec time);
