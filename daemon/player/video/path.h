/* Which way the pictures take, and why not a faster one, as the user is told. */
#pragma once

#include "player/display/display.h"
#include "player/surface/surface.h"

typedef struct {
    const char *decoder;
    FailureCode decoder_obstacle; /* why it is not a faster one, or FAILURE_NONE */
    ScreenPath screen;
} VideoPath;

/* What a phone's pictures would take. The display may be NULL. */
VideoPath video_path_expect(const char *decoder, Output *display, const char *sink);
/* A floating VIDEO_PATH_TYPE. The choice is video.decoder, and the speed that of the decoder. */
GVariant *video_path_to_variant(const VideoPath *path, const char *choice, unsigned speed);
