/* mirasink-player --try-h264 and --try-h265, which measure one decoder's speed on the built-in
 * clip. It is a process of its own, so that a driver that hangs or crashes takes no player with it.
 */
#pragma once

#include "lib/rtsp/video-format.h"

typedef struct {
    double pictures_per_second; /* 0 if the decoder gave none */
    double busy;                /* processor time, as a share of the time that has passed */
} Trial;

/* Takes about half a second, and blocks. */
Trial trial_run(const char *decoder, WfdVideoCodec codec);
