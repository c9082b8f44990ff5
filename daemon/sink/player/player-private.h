/* Shared by player.c, which keeps a player running; player-orders.c; and player-copies.c. */

#pragma once

#include "base/bus-names.h"
#include "base/loop.h"
#include "sink/player/player.h"

#define MAX_TEXT 600

typedef struct {
    const char *method;
    GVariant *arguments;
    bool lends;
    int socket;
} Order;

typedef struct {
    const char *member, *type;
    PlayerListener callback;
    void *data;
} Listener;

struct Player {
    const Config *config;
    bool attaches;
    const PlayerCallbacks *callbacks;
    void *data;

    PlayerHost *host;
    sd_bus *bus;        /* NULL while there is no player */
    GVariant *settings; /* that it was given */
    char *trouble;      /* why it refused them, or NULL */
    VerdictCallback on_verdict;
    void *verdict_data;
    bool ready, ever_ready;
    Usec started;
    unsigned crashes; /* in quick succession */
    Timer silence, stopped;
    Capabilities capabilities;

    int rtp_socket; /* -1 while nothing should play */
    int rtcp_socket, cursor_socket;
    char *source;
    bool is_late, may_be_h265;
    OwnedFd recording;
    bool stopping;
    unsigned restarts;
    bool capture, source_draws_pointer;
    bool released; /* by the chord, which outlives a player */
    unsigned devices;

    GArray *orders, *listeners;
};

/* A failure to send shows as the player's exit or silence, so the result is not needed. */
#define CALL(player, method, callback, ...) \
    sd_bus_call_method_async((player)->bus, NULL, NULL, PLAYER_PATH, PLAYER_INTERFACE, method, \
                             callback, player, __VA_ARGS__)

void player_send_orders(Player *player);
void player_send_recording(Player *player);
/* With NULL, tells them all that the player has gone. */
void player_call_listeners(Player *player, sd_bus_message *signal);
