/* The requests with which peers ask to pair: Provision Discovery, GO Negotiation, and an invitation
 * to a running group. It keeps each peer's latest, for the moment at which that is granted. */
#pragma once

#include "base/usec.h"
#include "link/p2p/supplicant.h"

/* How the P2P group is to come about. */
typedef enum {
    WAY_UNSAID, /* the peer will join ours, or say more later */
    WAY_AWAIT,  /* it has not said, but there is no group to join, so it will negotiate */
    WAY_NEGOTIATE,
    WAY_JOIN_THEIRS,
    WAY_REINVOKE,
    WAY_REFUSE, /* it negotiates with a PIN that it cannot have, and is told so */
} Way;

typedef struct {
    Mac peer;
    PairingMethod method;
    Way way;
} Request;

/* Reads a signal of wpa_supplicant's P2PDevice interface. Returns false if it is no request. */
bool request_from_signal(Request *request, const char *member, GVariant *arguments);

typedef struct Requests Requests;

/* Of the callbacks, it uses `asks` and `gives_up`. */
Requests *requests_new(sd_bus *bus, const char *path, const LinkCallbacks *callbacks, void *data);
void requests_free(Requests *requests);

/* Keeps it, and calls back once the peer's name has been looked up. */
void requests_add(Requests *requests, const Request *request);
/* Forgets the peer's request. Returns its way if it had that method, and otherwise WAY_UNSAID. */
Way requests_take(Requests *requests, Mac peer, PairingMethod method);
/* When every peer will have given its request up. */
Usec requests_expiry(const Requests *requests);
