/* The receiver as a whole: one player, and at most one cast. */
#pragma once

#include "sink/cast.h"
#include "sink/player.h"
#include "sink/settings.h"

/* What is known about the cast in progress, beyond its RTSP. */
typedef struct {
    Cast *cast;
    unsigned number; /* counts from 1 */
    char *decoder;
    GVariant *figures; /* the player's latest a{st}, or NULL */
    char *problem;     /* or NULL */
    Usec playing_since;
    WfdState logged_state;
    WfdMode logged_mode;
} Session;

typedef struct {
    const Config *config;
    Settings settings;
    Player *player;
    const Capabilities *capabilities; /* NULL until the player is ready */
    char *logged_lack;

    Session *session; /* or NULL */
    unsigned session_count;
    char *last_error; /* why the last session failed, or NULL */
    bool exit_after_session;

    LoopCallback on_change; /* after anything above may have changed */
    void *on_change_data;
} Sink;

/* It ends the default event loop, with the process's exit status, when it is done. */
Sink *sink_new(const Config *config, const char *state_dir);
void sink_free(Sink *sink);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Sink, sink_free)

/* Starts a session. There must be none. */
void sink_connect(Sink *sink, const Address *source);
/* Ends any session in good order, and then the loop. */
void sink_shut_down(Sink *sink);
void sink_set_volume(Sink *sink, double volume, bool mute);

/* starting, idle, connecting or casting. */
const char *sink_state_name(const Sink *sink);
/* What the user should know about now, or "". */
const char *sink_problem(const Sink *sink);
LatencyMode sink_latency(const Sink *sink);
