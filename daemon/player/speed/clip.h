/* The short clips that are built into the player, like a phone's stream at 1080p. Played again and
 * again, each makes a stream of any length. scripts/make-clips makes them. */
#pragma once

#include <gst/gst.h>

#include "lib/rtsp/video-format.h"

#define CLIP_WIDTH 1920
#define CLIP_HEIGHT 1080

/* A new buffer with the access unit of that number, which may be of any size. It has no
 * timestamps. */
GstBuffer *clip_frame(WfdVideoCodec codec, unsigned number);
