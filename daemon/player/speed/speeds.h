/* Knows how fast the first decoder of each codec is. It has each timed once, in the background and
 * between casts, unless its speed is remembered. Main thread only. */
#pragma once

#include "base/loop.h"
#include "lib/rtsp/video-format.h"

typedef struct Speeds Speeds;

/* The names are borrowed; with NULL, nothing is timed for that codec. The callback runs when a
 * speed has changed, and when speeds_are_awaited ends. */
Speeds *speeds_new(const char *const decoders[WFD_VIDEO_CODECS], LoopCallback changed, void *data);
void speeds_free(Speeds *speeds);

/* While something plays, no trial starts, and one that has started does not count. */
void speeds_set_playing(Speeds *speeds, bool is_playing);
/* Whether H.264's speed is about to be known for the first time. That ends within a second. */
bool speeds_are_awaited(const Speeds *speeds);
/* That decoder's pictures a second at 1080p, or 0 if they are not known. */
unsigned speeds_of(const Speeds *speeds, const char *decoder);
/* The macroblocks a second that may be offered, or 0 if nothing is timed for that codec. */
unsigned speeds_sustained(const Speeds *speeds, WfdVideoCodec codec);
