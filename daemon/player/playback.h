#pragma once

#include "player/audio-output.h"
#include "player/video-output.h"

typedef struct {
    int socket, rtcp_socket; /* borrowed for the call */
    const char *source;
    bool allows_h265;
    LatencyMode latency;
    const char *audio_sink; /* NULL for no sound */
} PlaybackSetup;

typedef struct Playback Playback;

/* Plays what arrives on the socket until it is freed. */
Playback *playback_new(const PlaybackSetup *setup, const Reporter *reporter, GError **error);
void playback_free(Playback *playback);

/* Starts to decode and show. Until then, frames wait. */
bool playback_show(Playback *playback, const VideoSetup *setup, GError **error);

/* Draws the pointer that the source sends there. The socket is borrowed for the call. */
void playback_follow_cursor(Playback *playback, int socket);
void playback_set_latency(Playback *playback, LatencyMode mode);
void playback_set_volume(Playback *playback, double volume, bool mute);
/* Sends a copy of the stream there, from a key frame on. The socket is borrowed for the call. */
void playback_record(Playback *playback, int socket);
/* NULL before playback_show. */
VideoOutput *playback_video(Playback *playback);

/* Every field is a guint64; docs/dbus.md lists them. Rates cover the time since the last call. */
GstStructure *playback_statistics(Playback *playback);
