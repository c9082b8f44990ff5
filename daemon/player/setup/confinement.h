/* The player decodes what a stranger sends, so it first gives up all that it does not need: the
 * user's files, signals to other programs, and the making of network sockets. */
#pragma once

#include "player/setup/settings.h"

/* Keeps what those settings name. Call it once, while the process has one thread. On a kernel that
 * lacks a part, it warns and does the rest. */
void confinement_enter(const PlayerSettings *settings);
/* Whether both need the same files and the same network. A confinement cannot be changed. */
bool confinement_is_alike(const PlayerSettings *one, const PlayerSettings *other);
