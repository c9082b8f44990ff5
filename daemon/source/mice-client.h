/* The source's side of Miracast over Infrastructure (MS-MICE). */
#pragma once

#include "base/address.h"
#include "base/loop.h"

typedef struct MiceClient MiceClient;

/* Connects, and blocks until it has. The callback says, once, that the sink has stopped or gone. */
MiceClient *mice_client_new(const Address *sink, LoopCallback stopped, void *data, GError **error);
/* Tells the sink that the session is over, with Stop Projection. */
void mice_client_free(MiceClient *client);

/* The address that the sink will dial. */
Address mice_client_local_address(const MiceClient *client);
void mice_client_announce(MiceClient *client, uint16_t rtsp_port);
