/* Lets the admitted peer start another session, at its request or at ours, while its P2P group is
 * still up. docs/wire-formats.md describes the exchange. */
#pragma once

#include "base/failure.h"
#include "link/link.h"

typedef struct {
    Peer peer;
    Address rtsp; /* from which it has cast; whatever a request says, no other host is dialled */
    Mac station;  /* its address in the P2P group; empty if it is the GO */
    uint32_t oui;
    /* Whether a session could begin now. */
    bool (*is_free)(void *data);
    void (*start_session)(void *data, const Address *rtsp);
    void *data;
} RelaunchSetup;

/* Gets why our request failed, or NULL. */
typedef void (*RelaunchCallback)(void *data, const Failure *failure);

typedef struct Relaunch Relaunch;

/* Logs the cause and returns NULL if it cannot listen. */
Relaunch *relaunch_new(const RelaunchSetup *setup);
/* A request of ours that is still open fails. */
void relaunch_free(Relaunch *relaunch);
/* Asks the peer to cast. Unless this fails at once, the callback comes later, once. With a NULL
 * relaunch, no peer is waiting. */
Failure relaunch_ask(Relaunch *relaunch, RelaunchCallback callback, void *data);
/* The callback of an open request will not come. The relaunch may be NULL. */
void relaunch_forget_request(Relaunch *relaunch);
