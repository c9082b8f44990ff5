/* Decides what plays, one stream at a time: a source's, or else a multiroom leader's, or else a
 * benchmark's clip. It signals the daemon how a source's stream is doing. Main thread only. */
#pragma once

#include "lib/uibc/extension.h"
#include "player/multiroom/member.h"
#include "player/playback/playback.h"
#include "player/speed/speeds.h"
#include "player/user-interface.h"

/* What the service owns, and lends to the control and the inventory. */
typedef struct {
    sd_bus *bus;
    PlayerSettings settings;
    UserInterface *ui;
    Speeds *speeds;
    char **decoders[WFD_VIDEO_CODECS]; /* best first; H.265's may be NULL */
} PlayerParts;

typedef struct PlaybackControl PlaybackControl;

PlaybackControl *playback_control_new(const PlayerParts *parts);
void playback_control_free(PlaybackControl *control);
/* The settings have changed, and perhaps with them the decoders and their speeds. */
void playback_control_follow_settings(PlaybackControl *control, bool has_new_decoders);

/* Plays a source's stream, in the place of a leader's. Of the setup, it reads the sockets, the
 * source, is_late and the copy. `crashes` is how many players have died of this
 * stream. */
Failure playback_control_start(PlaybackControl *control, PlaybackSetup setup, bool with_sound,
                               unsigned crashes);
/* Answers the call once the stream has stopped. A short cast on a busy machine may end before its
 * first picture has been shown, which is then awaited. Returns as sd-bus methods do. */
int playback_control_stop(PlaybackControl *control, sd_bus_message *call);
/* The playback of a source's stream, or NULL. Do not keep it. */
Playback *playback_control_of_source(const PlaybackControl *control);
/* The user wants whatever plays to end. */
void playback_control_dismiss(PlaybackControl *control);

/* Tells the daemon which way the pictures take, or took last. Returns those fields, borrowed. */
GVariant *playback_control_report_path(PlaybackControl *control);
/* Answers the call later. Returns as sd-bus methods do. */
int playback_control_benchmark(PlaybackControl *control, unsigned rate, sd_bus_message *call);

/* These hold for later playbacks too. A positive shift delays the picture. */
void playback_control_adjust(PlaybackControl *control, LatencyMode latency, bool adapts, Usec shift,
                             double volume, bool mute);
void playback_control_want_input(PlaybackControl *control, bool wanted, bool source_draws_pointer);
/* What the daemon knows of a source's cast: the agreed mode's pixels, and whether it is in standby.
 */
void playback_control_follow_session(PlaybackControl *control, uint32_t pixels, bool is_in_standby);
/* While this is set, a leader's stream does not play. */
void playback_control_yield_screen(PlaybackControl *control, bool yields);
/* Takes ownership of the setup's socket and secret. With NULL, the player leaves multiroom. */
void playback_control_set_multiroom(PlaybackControl *control, const MultiroomSetup *setup);
void playback_control_set_follower_terms(PlaybackControl *control, const FollowerTerms *terms);

/* Records the microphone for the source in that codec, or stops with VOICE_NONE. */
void playback_control_listen(PlaybackControl *control, VoiceCodec codec);
