/* Notices a hardware decoder whose driver loads after the player has started. */
#pragma once

#include "base/loop.h"

typedef struct DecoderArrivals DecoderArrivals;

/* Begin it before GStreamer, so that none is missed. */
DecoderArrivals *decoder_arrivals_new(LoopCallback callback, void *data);
void decoder_arrivals_free(DecoderArrivals *arrivals);
