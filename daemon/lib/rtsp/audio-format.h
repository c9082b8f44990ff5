/* Audio codecs and modes, as wfd_audio_codecs lists them in M3 and M4. Rates are in Hz. The caller
 * frees each `char *` result. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

typedef enum {
    WFD_AUDIO_NONE,
    WFD_AUDIO_LPCM,
    WFD_AUDIO_AAC,
    WFD_AUDIO_AC3,
    WFD_AUDIO_CODECS,
} WfdAudioCodec;

typedef struct {
    WfdAudioCodec codec;
    unsigned rate, channels; /* 0 where unknown */
} WfdAudioFormat;

/* A value of wfd_audio_codecs: for each codec, a bit for each rate and channel count. */
typedef struct {
    uint32_t modes[WFD_AUDIO_CODECS];
} WfdAudioFormats;

/* The words are none, lpcm, aac and ac3. */
bool wfd_audio_codec_parse(const char *word, WfdAudioCodec *codec);
const char *wfd_audio_codec_name(WfdAudioCodec codec);

/* Adds every mode of the codec that has at most so many channels. */
void wfd_audio_formats_add(WfdAudioFormats *formats, WfdAudioCodec codec, unsigned max_channels);
unsigned wfd_audio_formats_most_channels(const WfdAudioFormats *formats);
/* Just 48 kHz stereo. */
WfdAudioFormats wfd_audio_formats_stereo(WfdAudioCodec codec);
/* The first mode in the set; its codec is WFD_AUDIO_NONE if there is none. */
WfdAudioFormat wfd_audio_formats_first(const WfdAudioFormats *formats);

char *wfd_audio_formats_format(const WfdAudioFormats *formats);
/* Fails on a codec that Wi-Fi Display does not have. */
bool wfd_audio_formats_parse(const char *value, WfdAudioFormats *formats);

#define LPCM_HEADER_SIZE 4

/* Reads the header before the big-endian 16-bit samples of an LPCM PES. */
bool lpcm_header_parse(const uint8_t *data, size_t size, WfdAudioFormat *format);
