/* The head of a pipeline that decodes whole access units at the decoder's least delay. */
#pragma once

#include "lib/media/sps.h"
#include "lib/rtsp/video-format.h"
#include "player/pipeline/pipeline.h"

/* What a chain is made for. */
typedef struct {
    WfdVideoCodec codec;
    SpsOrigin origin; /* what lies left of it or above it is cut off */
} StreamFormat;

/* Adds a bin that holds an appsrc named "source", the decoder, and a parser if that needs one. The
 * pipeline owns it. */
GstElement *decoder_chain_append(Pipeline *pipeline, const char *name, StreamFormat format,
                                 GError **error);
