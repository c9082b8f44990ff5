/* Packs the configuration keys that the player needs. daemon/player/setup/settings.c reads them. */
#pragma once

#include "sink/config/config.h"

/* The player's part of the configuration, as the fields of the call Configure. Not floating. */
GVariant *player_settings(const Config *config, bool is_on_a_desktop);
