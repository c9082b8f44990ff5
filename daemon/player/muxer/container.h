/* Writes a picture track and an AAC track to standard output, with GStreamer's muxers. The file is
 * made of short fragments, so one that is cut off plays up to there. Times count from the first
 * picture. */
#pragma once

#include <gst/audio/audio.h>

#include "lib/media/demux.h"

/* A muxer writes nothing while it lacks either track. So a picture that is this far behind the
 * sound counts as still, and the caller must keep the sound no further behind the picture. */
#define CONTAINER_MAX_LAG SECONDS(1)

typedef struct Container Container;

/* The format is "mp4" or "matroska". */
Container *container_new(const char *format, GError **error);
void container_free(Container *container);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Container, container_free)

/* The first must be an IDR, and the rest of its codec. */
void container_add_picture(Container *container, const MediaUnit *unit);
/* Takes ownership of stamped samples, each block of which follows the last, in one format. It waits
 * while the output is far behind. Returns false if that has failed; container_end says how. */
bool container_add_sound(Container *container, GstBuffer *samples, const GstAudioInfo *format);

/* How far the sound must have got before container_wait_for_room. */
Usec container_sound_needed(const Container *container);
/* Waits and fails as container_add_sound does, for the pictures. */
bool container_wait_for_room(Container *container);
bool container_end(Container *container, GError **error);
