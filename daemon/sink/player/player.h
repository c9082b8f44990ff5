/* The daemon's handle on mirasink-player. It keeps one running and doing what was last asked, so
 * the rest of the daemon need not care that a player has died. */
#pragma once

#include "base/address.h"
#include "base/failure.h"
#include "lib/uibc/input-event.h"
#include "sink/player/capabilities.h"
#include "sink/player/channel.h"
#include "sink/player/host.h"
#include "sink/player/recording.h"

/* All text is cleaned. None is called from within a player_ function. */
typedef struct {
    /* After each start of a player, and in answer to player_describe. */
    void (*described)(void *data, const Capabilities *capabilities);
    /* A player has connected, refused its settings or stalled; or a recording is over. */
    void (*changed)(void *data);
    /* A player has refused its settings, or players keep dying before they are ready. Returns
     * whether the settings have been changed, so that the next may do better. */
    bool (*failed_to_start)(void *data, const Failure *failure);
    /* The first child could not be started or configured. */
    void (*unusable)(void *data, const Failure *failure);
    void (*idr_needed)(void *data, bool needed);
    /* figures is a{st}. */
    void (*statistics)(void *data, const char *decoder, GVariant *figures);
    void (*problem)(void *data, const Failure *failure, bool fatal);
    /* The user has closed the window, or held the chord. */
    void (*dismissed)(void *data);
    /* The input devices that are plugged in, as UIBC_BITs, and whether their events are being
     * passed on. */
    void (*seat)(void *data, unsigned devices, bool captured);
    /* The event is unchecked. It is from the follower that is named, or else from here. A player
     * that dies releases what it held. */
    void (*input)(void *data, const InputEvent *event, const char *follower);
    /* In answer to player_stop, after the last statistics. */
    void (*stopped)(void *data);
} PlayerCallbacks;

/* The sockets stay the caller's, and must stay open until player_stop. */
typedef struct {
    int rtp_socket, rtcp_socket;
    int cursor_socket; /* or -1 */
    const Address *source;
    bool is_late; /* what has arrived so far is not to be played */
} Stream;

typedef struct Player Player;

/* The refusal is NULL if the settings will do. If it is only that no player could be asked,
 * `is_verdict` is false. */
typedef void (*CheckCallback)(void *data, const Failure *refusal, bool is_verdict);

/* With `attaches` it starts no player, but waits for one to call AttachPlayer. */
Player *player_new(const Config *config, bool attaches, const PlayerCallbacks *callbacks,
                   void *data);
void player_free(Player *player);

/* The Player owns both. */
PlayerHost *player_host(const Player *player);
PlayerChannel *player_channel(const Player *player);
bool player_is_ready(const Player *player);
/* Whether a cast has been waiting for the player for seconds. */
bool player_has_stalled(const Player *player);
/* Why none will be ready until the user acts, or NULL. */
const Failure *player_failure(const Player *player);

/* Asks whether the player could work with the proposed configuration, which is read when the
 * question goes out. It waits for a player that is starting or being replaced. One check runs at a
 * time. */
void player_check_config(Player *player, const Config *proposed, CheckCallback callback,
                         void *data);
/* Gives the player its part of the configuration. It is replaced only if it has refused the last,
 * or if its confinement does not suit this one. */
void player_follow_config(Player *player);

void player_describe(Player *player);
void player_start(Player *player, const Stream *stream);
/* The stream comes on that socket from now on. It stays the caller's too. */
void player_move_stream(Player *player, int socket);
/* Takes a floating PHRASE_TYPE. A player that shows no cast ignores it. */
void player_show_banner(Player *player, GVariant *phrase);
/* Whether input is wanted. A second pointer is not shown beside the source's. */
void player_capture(Player *player, bool wanted, bool source_draws_pointer);
void player_stop(Player *player);

/* By the chord, in this session. */
bool player_input_is_released(const Player *player);
/* How many players have died or hung since player_start. */
unsigned player_death_count(const Player *player);
/* Whether any has gone since then, also on purpose. */
bool player_was_replaced(const Player *player);

/* Passes a call from the public bus on with one of the functions of sink/player/relay.h. `stage` is
 * for the failure if no player is ready. Returns as sd-bus methods do. */
int player_relay(Player *player, Stage stage, int (*relay)(sd_bus *player, sd_bus_message *call),
                 sd_bus_message *call);
/* Answers such a call with a new recording. One that may be armed waits for a cast. */
int player_record(Player *player, RecordingTerms terms, sd_bus_message *call);
/* NULL once its reader has all; `changed` is called then. */
Recording *player_recording(const Player *player);
