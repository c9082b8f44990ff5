#pragma once

#include <gst/gst.h>

#include "wfd/audio-format.h"
#include "wfd/video-format.h"

/* The names of the H.264 decoders that open on this machine, in the order to try them: hardware,
 * then software. The choice is auto, software, or one decoder's name. Fails if there is none. */
char **decoders_find_video(const char *choice, GError **error);

/* The profiles and modes that one of them accepts. */
WfdVideoFormats decoders_video_formats(const char *name);

/* The chain that decodes H.264 with it, at its least delay. */
char *decoders_video_chain(const char *name);
void decoders_tune(GstElement *decoder);

/* The chain that turns wfdreceiver's sound into raw samples, or NULL if none is installed. */
char *decoders_audio_chain(WfdAudioCodec codec);
