/* Attaches a player that the daemon has not started, by calling AttachPlayer on the public bus. */
#pragma once

#include "base/cleanup.h"

/* Called once. It takes ownership of the socket, or gets -1 if there is no bus to ask on. */
typedef void (*AttachCallback)(void *data, OwnedFd socket);

typedef struct Attacher Attacher;

/* Asks the daemon for a player's socket, for as long as it takes. */
Attacher *attacher_new(bool system_bus, AttachCallback callback, void *data);
void attacher_free(Attacher *attacher);
