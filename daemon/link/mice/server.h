/* The LAN link: sources call TCP port 7250 and say where their RTSP is. */
#pragma once

#include "link/link.h"

/* A connection whose source has announced itself. */
typedef struct MiceConnection MiceConnection;

/* Neither is called from within a function of the link. */
typedef struct {
    /* The call is to be ended by the owner, unless `ended` comes first. */
    void (*announced)(void *data, MiceConnection *call, const Peer *peer, const Address *rtsp);
    /* The cause is NULL if the source has said that it stops. The call is freed afterwards. */
    void (*ended)(void *data, MiceConnection *call, const char *cause);
} MiceServerCallbacks;

typedef struct MiceServer MiceServer;

MiceServer *mice_server_new(const MiceServerCallbacks *callbacks, void *data, GError **error);
/* The owner's calls must have been ended. */
void mice_server_free(MiceServer *server);

/* A session has begun, so the call no longer runs out. */
void mice_connection_keep(MiceConnection *call);
/* Tells the source, under the sink's name, and frees the call. */
void mice_connection_end(MiceConnection *call, const char *sink_name);
