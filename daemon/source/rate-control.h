/* Adapts the encoder's bit rate to the loss in the sink's RTCP receiver reports. */
#pragma once

#include "source/encoder.h"

typedef struct RateControl RateControl;

/* Takes the bound socket. The encoder must outlive it. */
RateControl *rate_control_new(OwnedFd socket, Encoder *encoder, unsigned max_kilobits);
void rate_control_free(RateControl *control);
