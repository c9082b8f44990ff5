/* A player that the doctor starts, and asks as the daemon would. */
#pragma once

#include "base/player-protocol.h"
#include "sink/config/config.h"

typedef struct OwnPlayer OwnPlayer;

/* As root with no desktop, it runs as the console's user. */
OwnPlayer *own_player_new(const Config *config);
void own_player_free(OwnPlayer *player);

/* Each waits for the answer, and returns its fields or NULL. This one opens no display and no sound
 * output, which another player may be using. */
GVariant *own_player_inspect(OwnPlayer *player, GError **error);
/* Configures it first, if that has not been done. The fields may be floating, or NULL. */
GVariant *own_player_ask(OwnPlayer *player, const char *method, GVariant *fields, GError **error);
