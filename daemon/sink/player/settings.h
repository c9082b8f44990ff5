/* Packs the configuration keys that the player needs. daemon/player/settings.c reads them. */
#pragma once

#include "sink/config/config.h"

/* The player's part of the configuration, as a{sv} in a tuple. Not floating. */
GVariant *player_settings(const Config *config, bool is_on_a_desktop);
