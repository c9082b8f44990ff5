/* Starts GStreamer, after the player has been confined. Confinement covers only the threads that
 * start later, and GStreamer starts its first at once. */
#pragma once

#include "player/setup/settings.h"

/* A confined player cannot write GStreamer's registry, so a child process brings it up to date
 * first. This waits for the child, which takes long when it has to examine every plug-in. */
void startup_update_registry(void);

/* Confines the player to what the settings need, and starts GStreamer. They are NULL in a player's
 * child, which inherits the confinement. Later calls do nothing. */
bool startup_finish(const PlayerSettings *settings, GError **error);
