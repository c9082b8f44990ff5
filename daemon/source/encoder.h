/* The GStreamer pipeline that encodes the test card or a file. Call these functions from the main
 * loop; it feeds the muxer from its own streaming threads. */
#pragma once

#include "source/choice.h"
#include "source/marks.h"
#include "source/muxer.h"

/* Called on the main loop at the end of the file, or with the cause of a failure. */
typedef void (*EncoderCallback)(void *data, const char *failure);

typedef struct Encoder Encoder;

/* Starts paused. The options, the muxer and the marks must outlive it. */
Encoder *encoder_new(const SourceOptions *options, const Choice *choice, Muxer *muxer, Marks *marks,
                     EncoderCallback callback, void *data, GError **error);
void encoder_free(Encoder *encoder);

void encoder_set_playing(Encoder *encoder, bool playing);
void encoder_force_idr(Encoder *encoder);
void encoder_set_bit_rate(Encoder *encoder, unsigned kilobits);
void encoder_set_mode(Encoder *encoder, WfdMode mode);
