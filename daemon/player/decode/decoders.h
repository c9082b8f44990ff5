/* Finds out which GStreamer decoders this machine has, and what they accept. */
#pragma once

#include <gst/gst.h>

#include "lib/rtsp/audio-format.h"
#include "lib/rtsp/video-format.h"

/* The names of the H.264 decoders that open on this machine, in the order to try them: all hardware
 * by its delay, then one in software. The choice is auto, software, or one decoder's name. Fails if
 * there is none. */
char **decoders_find_video(const char *choice, GError **error);
/* The same for H.265, where a decoder's name stands for software. NULL if there is none. */
char **decoders_find_h265(const char *choice);

bool decoders_is_hardware(const char *name);
/* The largest size that it says it takes, above those of Wi-Fi Display release 1; all zero for
 * none. */
WfdMode decoders_largest(const char *name, WfdVideoCodec codec);

/* The profiles and modes that an H.264 decoder accepts. */
WfdVideoFormats decoders_video_formats(const char *name);

/* The media type of the codec. */
const char *decoders_video_type(WfdVideoCodec codec);
/* The parser that it needs before it, or NULL. */
const char *decoders_parser(const char *name, WfdVideoCodec codec);

/* The chain that turns wfdreceiver's sound into raw samples, or NULL if none is installed. */
char *decoders_audio_chain(WfdAudioCodec codec);
