/* How the rest of the daemon talks to the player, whichever process that is now: standing calls,
 * which are repeated to each new player, and signals. docs/architecture.md lists both. */
#pragma once

#include "base/player-protocol.h"

typedef struct PlayerChannel PlayerChannel;

/* Takes the floating fields. The method's name must be a constant. Each later player gets the
 * latest call of each method too. */
void player_tell(PlayerChannel *channel, const char *method, GVariant *fields);
/* The same for fields with a socket, which are sent even if they look as before. The socket stays
 * the caller's, and must stay open until the next call. */
void player_pass_socket(PlayerChannel *channel, const char *method, GVariant *fields);

/* Gets a signal's fields, unchecked; or NULL when a player has gone. */
typedef void (*PlayerListener)(void *data, GVariant *fields);
void player_listen(PlayerChannel *channel, const char *member, PlayerListener callback, void *data);
void player_unlisten(PlayerChannel *channel, void *data);

/* The rest is for sink/player/player.c, which owns the channel. */
PlayerChannel *player_channel_new(void);
void player_channel_free(PlayerChannel *channel);
/* A player is ready, and gets the standing calls. The bus is borrowed until the channel closes. */
void player_channel_open(PlayerChannel *channel, sd_bus *bus);
/* Tells the listeners that the player has gone. */
void player_channel_close(PlayerChannel *channel);
void player_channel_dispatch(PlayerChannel *channel, const char *member, GVariant *fields);
