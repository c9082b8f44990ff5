/* Lets the guest cast again, at its request or at ours, while its group is still up. */

#pragma once

#include "link/p2p/app-channel.h"
#include "sink/api/bus-object.h"

typedef struct Reception Reception;
typedef struct AppDoor AppDoor;

/* Gets why our request failed, or NULL. */
typedef void (*AppDoorCallback)(void *data, const char *failure);

AppDoor *app_door_new(Reception *reception);
void app_door_free(AppDoor *door);
/* The guest's RTSP server is there; or with NULL, there is no guest. */
void app_door_set_guest(AppDoor *door, const Address *rtsp);
/* Whether the guest could start another cast, so that its group is worth keeping. */
bool app_door_is_open(const AppDoor *door);
/* Asks the guest to cast. The callback comes once, from the loop. */
bool app_door_ask(AppDoor *door, AppDoorCallback callback, void *data, GError **error);
