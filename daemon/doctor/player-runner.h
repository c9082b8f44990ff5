/* Only the player knows GStreamer and the screen, so the doctor runs one to try them. */
#pragma once

#include "sink/config/config.h"

/* Runs mirasink-player --check, as the user that the service would, with one more option or NULL.
 * Returns its lines, which player/check.h describes. */
char **run_player(const Config *config, const char *option);
/* The four fields of the line for that check, or NULL. */
char **player_line(char *const *lines, const char *check);
