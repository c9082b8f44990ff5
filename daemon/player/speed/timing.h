/* mirasink-player --time, which times one decoder on the built-in clip. It is a process of its own,
 * so that a driver that hangs or crashes takes no player with it. */
#pragma once

#include "lib/rtsp/video-format.h"

/* The descriptor to which that process writes its result. */
#define TIMING_FD 3

typedef struct {
    double pictures_per_second; /* 0 if the decoder gave none */
    double busy;                /* processor time, as a share of the time that has passed */
} Timing;

/* Takes about half a second, and blocks. */
Timing timing_run(const char *decoder, WfdVideoCodec codec);
