/* The LAN link: sources call TCP port 7250 and say where their RTSP is. */
#pragma once

#include "link/link.h"

/* A connection whose source has announced itself. */
typedef struct LanCall LanCall;

/* Neither is called from within a function of the link. */
typedef struct {
    /* The call is to be ended by the owner, unless `ended` comes first. */
    void (*announced)(void *data, LanCall *call, const Peer *peer, const Address *rtsp);
    /* The cause is NULL if the source has said that it stops. The call is freed afterwards. */
    void (*ended)(void *data, LanCall *call, const char *cause);
} LanCallbacks;

typedef struct Lan Lan;

Lan *lan_new(const LanCallbacks *callbacks, void *data, GError **error);
/* The owner's calls must have been ended. */
void lan_free(Lan *lan);

/* A session has begun, so the call no longer runs out. */
void lan_call_keep(LanCall *call);
/* Tells the source, under the sink's name, and frees the call. */
void lan_call_end(LanCall *call, const char *sink_name);
