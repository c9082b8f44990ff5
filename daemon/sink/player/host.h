/* How the daemon gets a player: it starts one as its child, or one attaches over the bus. */
#pragma once

#include "base/cleanup.h"
#include "base/usec.h"

typedef enum {
    PLAYER_NONE,
    PLAYER_CHILD,
    PLAYER_CONSOLE,
    PLAYER_DESKTOP,
} PlayerKind;

typedef struct {
    /* The connection stays the host's, and is good until `went`. */
    void (*came)(void *data, sd_bus *bus);
    /* `how` is a phrase such as "exited with status 1", or NULL if the player was meant to go. */
    void (*went)(void *data, const char *how);
    /* The user at the screen is no longer the one whose player this was. `went` follows. */
    void (*user_left)(void *data);
} PlayerHostCallbacks;

typedef struct PlayerHost PlayerHost;

PlayerHost *player_host_new(bool starts_child, const PlayerHostCallbacks *callbacks, void *data);
void player_host_free(PlayerHost *host);

/* Starts a child at that time, unless the host waits for players to attach. */
void player_host_start(PlayerHost *host, Usec when);
/* Answers AttachPlayer, as sd-bus methods do. */
int player_host_attach(PlayerHost *host, sd_bus_message *call, bool is_system_bus,
                       sd_bus_error *error);
/* Gets rid of the player. `went` follows from the loop. */
void player_host_drop(PlayerHost *host, bool is_at_fault);

PlayerKind player_host_kind(const PlayerHost *host);
const char *player_kind_name(PlayerKind kind);
