/* One session's media: the wfdreceiver element on the RTP socket, and the picture and sound outputs
 * that it feeds. Call these functions on the main thread, unless one says otherwise. */
#pragma once

#include "player/audio/audio-output.h"
#include "player/decode/video-decoder.h"
#include "player/playback/cursor-channel.h"

/* A socket for a copy of the stream, as wfdreceiver's copy-fd and copy-continues have it. */
typedef struct {
    bool is_wanted, continues;
    int socket; /* borrowed for the call */
} CopyOrder;

typedef struct {
    /* Borrowed for the call. With -1 nothing is received, and all comes by playback_play. */
    int socket, rtcp_socket;
    const char *source;
    Output *output;
    bool allows_h265;
    bool is_late; /* what has arrived so far is not to be played */
    CopyOrder copy;
    uint32_t agreed_pixels; /* see playback_set_agreed_pixels */
    LatencyMode latency;
    const SoundWish *sound; /* NULL for no sound */
    ChannelChoice channels;
    bool has_no_picture;
    bool is_in_multiroom; /* the timestamps are presentation times */
    /* Gets what is received, on the main thread and with the reporter's data, instead of its being
     * played. May be NULL. */
    void (*relay)(void *data, GstSample *sample);
    /* Likewise hears of each change of playback_cursor. May be NULL. */
    LoopCallback relay_cursor;
} PlaybackSetup;

typedef struct Playback Playback;

/* Plays what arrives on the socket until it is freed. */
Playback *playback_new(const PlaybackSetup *setup, const Reporter *reporter, GError **error);
void playback_free(Playback *playback);

/* Opens the decoder. Frames wait until that shows. */
bool playback_open_video(Playback *playback, const VideoSetup *setup, GError **error);

/* Receives from that socket in the place of the first. The socket is borrowed for the call. */
void playback_move_stream(Playback *playback, int socket);
/* Draws the pointer that the source sends to that socket. The socket is borrowed for the call. */
void playback_follow_cursor(Playback *playback, int socket);
/* Takes a datagram of the pointer that has come by another way. */
void playback_add_cursor(Playback *playback, const uint8_t *datagram, size_t size);
/* NULL unless the pointer comes apart from the picture. */
const SourceCursor *playback_cursor(const Playback *playback);
/* Takes an access unit or a piece of sound, as wfdreceiver gives them. It runs on the receiver's
 * thread or, in multiroom, on the main thread. */
void playback_play(Playback *playback, GstSample *sample);
/* In standby, nothing that arrives is played or relayed. An IDR is asked for afterwards. */
void playback_set_standby(Playback *playback, bool is_in_standby);
bool playback_is_relayed(const Playback *playback);
/* Whether the timestamps from now on are presentation times. */
void playback_set_in_multiroom(Playback *playback, bool is_in_multiroom);
void playback_need_idr(Playback *playback);
/* How long before its presentation time a sample must be given to playback_play. */
Usec playback_need(Playback *playback);
/* A bit for each chosen SoundChannel that the sound lacks. */
unsigned playback_missing_channels(Playback *playback);

/* A mode that adapts holds only what the jitter needs. A positive shift delays the picture, and a
 * negative one the sound. */
void playback_set_latency(Playback *playback, LatencyMode mode, bool adapts, Usec shift);
void playback_set_volume(Playback *playback, double volume, bool mute);
/* Larger pictures than that mode can need end the playback. */
void playback_set_agreed_pixels(Playback *playback, uint32_t pixels);
/* Sends a copy of the stream to the socket, from an IDR on. The socket is borrowed for the call. */
void playback_record(Playback *playback, int socket);
/* Whether a cast that ended so long ago may yet show its first picture. */
bool playback_owes_picture(Playback *playback, Usec waited);
/* NULL before playback_open_video. */
VideoDecoder *playback_video(Playback *playback);

/* Every field is a guint64; docs/dbus.md lists them. Rates cover the time since the last call. */
GstStructure *playback_statistics(Playback *playback);
