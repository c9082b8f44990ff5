/* The sink as a whole: one player, and at most one session. It joins the session to the player, and
 * logs what happens. Like all of the daemon, it runs on the event loop's thread. */
#pragma once

#include "link/link.h"
#include "sink/input/input.h"
#include "sink/input/voice.h"
#include "sink/player/player.h"
#include "sink/player/stored-values.h"
#include "sink/session/lip-sync.h"
#include "sink/session/multiroom.h"
#include "sink/session/session.h"
#include "sink/state/history.h"
#include "sink/state/settings.h"

typedef struct {
    Config *config;         /* its contents change with sink_reconfigure */
    unsigned config_serial; /* changes whenever they do */
    CulpritSearch culprit_search;
    Store *store;
    Settings settings;
    History history;
    bool player_attaches;
    Timer player_wait;      /* runs while a session has no player */
    Timer description_wait; /* runs while a session waits for the offer */
    Timer sound_wait;       /* runs while a follower has no sound output */
    Player *player;
    const Capabilities *capabilities; /* NULL until the player is ready */
    char *logged_lack;                /* why the player has no display or no sound, on one line */
    GVariant *video_path;             /* the fields of the last signal VideoPath, or NULL */
    LipSync lip_sync;
    SinkMultiroom *multiroom;
    Input input;
    Voice voice;
    Handover *handover;
    bool input_captured; /* the player is passing the local devices on */

    Session *session; /* or NULL */
    unsigned session_count;
    Failure last_failure;           /* of the last session or pairing */
    bool last_failure_names_device; /* in its first detail */
    Usec last_failure_time;
    bool exit_after_session;
    bool is_exiting; /* once a recording has been read */
    int exit_status;

    GArray *observers;
} Sink;

/* It ends the default event loop, with the process's exit status, when it is done. */
Sink *sink_new(Config *config, const char *state_dir, bool player_attaches);
void sink_free(Sink *sink);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Sink, sink_free)

/* The callback runs on each sink_changed, which is called after anything about the sink may have
 * changed. */
void sink_observe(Sink *sink, LoopCallback callback, void *data);
void sink_unobserve(Sink *sink, void *data);
void sink_changed(Sink *sink);
/* Logs it and makes it the last failure. */
void sink_note_failure(Sink *sink, const Failure *failure);
/* The same for a code whose one detail is the device's name, which is kept out of the history. */
void sink_note_peer_failure(Sink *sink, FailureCode code, const char *device);
/* The last failure without such a name, as anyone may know it. */
Failure sink_public_last_failure(const Sink *sink);
/* Swaps the configuration's contents with the other's, and applies the new one. */
void sink_reconfigure(Sink *sink, Config *other);

/* For a source that a user has named, and that should be listening already. */
#define SINK_SHORT_DIAL_TIMEOUT SECONDS(5)

typedef enum {
    SESSION_INVITED, /* someone at the screen has asked for it or accepted it */
    SESSION_UNINVITED,
    SESSION_HELD, /* it waits for sink_release */
} SessionStart;

/* Starts a session with the source's RTSP server. There must be no session yet. */
void sink_connect(Sink *sink, const Address *source, Usec dial_timeout, const Peer *peer,
                  SessionStart start);
/* Lets a held session play, now that it has been accepted. */
void sink_release(Sink *sink);
/* Ends any session in good order, and then the loop. */
void sink_shut_down(Sink *sink);
void sink_set_volume(Sink *sink, double volume, bool mute);
void sink_enable_input(Sink *sink, bool enabled);

/* starting, idle, connecting or casting. */
const char *sink_state_name(const Sink *sink);
/* Adds, to an array of Failure, what the user should know about now. */
void sink_list_problems(const Sink *sink, GArray *problems);
LatencyMode sink_latency(const Sink *sink);
LipDelay sink_lip_delay(const Sink *sink);
