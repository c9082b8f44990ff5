/* The head of a pipeline that decodes whole access units at the decoder's least delay. */
#pragma once

#include "lib/rtsp/video-format.h"
#include "player/playback/pipeline.h"

/* Adds a bin that holds an appsrc named "source", the decoder, and a parser if that needs one. The
 * pipeline owns it. */
GstElement *decoder_chain_append(Pipeline *pipeline, const char *name, WfdVideoCodec codec,
                                 GError **error);
