/* The demuxer's sound, as GStreamer's caps describe it. */
#pragma once

#include "lib/rtsp/audio-format.h"

#define AAC_CAPS "audio/mpeg, mpegversion=4, stream-format=adts"
#define AC3_CAPS "audio/x-ac3"
#define LPCM_CAPS "audio/x-raw, format=S16BE, layout=interleaved, channels=2"

/* Returns a new string. */
static inline char *audio_caps_describe(WfdAudioFormat format) {
    return format.codec == WFD_AUDIO_LPCM
               ? g_strdup_printf(LPCM_CAPS ", rate=%u", format.rate)
               : g_strdup(format.codec == WFD_AUDIO_AAC ? AAC_CAPS : AC3_CAPS);
}
