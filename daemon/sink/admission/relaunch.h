/* Lets the guest cast again, at its request or at ours, while its group is still up. */

#pragma once

#include "link/p2p/app-channel.h"
#include "sink/api/bus-object.h"

typedef struct Admission Admission;
typedef struct Relaunch Relaunch;

/* Gets why our request failed, or NULL. */
typedef void (*RelaunchCallback)(void *data, const char *failure);

Relaunch *relaunch_new(Admission *admission);
void relaunch_free(Relaunch *relaunch);
/* The guest's RTSP server is there; or with NULL, there is no guest. */
void relaunch_set_peer(Relaunch *relaunch, const Address *rtsp);
/* Whether the guest could start another cast, so that its group is worth keeping. */
bool relaunch_is_open(const Relaunch *relaunch);
/* Asks the guest to cast. The callback comes once, from the loop. */
bool relaunch_ask(Relaunch *relaunch, RelaunchCallback callback, void *data, GError **error);
