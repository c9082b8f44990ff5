/* What a link reports about a source's arrival: a peer asks to pair, it joins, its RTSP server
 * becomes reachable, and it leaves. The link does not decide who may cast; sink/admission does. */
#pragma once

#include "base/address.h"
#include "base/failure.h"
#include "base/mac.h"
#include "lib/discovery/device-category.h"

/* All of it is only what the peer claims. A plain value. */
typedef struct {
    Mac address;
    char name[132]; /* cleaned; may be empty */
    char host[64];  /* its IP address if it comes over the LAN, or else empty */
    DeviceCategory category;
} Peer;

/* What to call a peer in a sentence. */
static inline const char *peer_label(const Peer *peer) {
    return peer->name[0] ? peer->name : peer->host[0] ? peer->host : peer->address.text;
}

#define CREDENTIAL_TEXT_SIZE 65

/* The secret that a paired peer shares with us. A plain value; all zero for none. */
typedef struct {
    char ssid[CREDENTIAL_TEXT_SIZE]; /* in hex */
    char key[CREDENTIAL_TEXT_SIZE];  /* a passphrase, or 64 hex digits */
    bool ours;                       /* we are the GO; otherwise the peer is */
} Credential;

typedef enum {
    PAIRING_BUTTON,    /* WPS PBC */
    PAIRING_PIN,       /* WPS Display: we show it and the peer types it */
    PAIRING_THEIR_PIN, /* WPS Keypad: the other way round, which a sink cannot do */
} PairingMethod;

/* None is called from within a function of the link. */
typedef struct {
    /* A peer without a credential wants one. The same request may be reported again. */
    void (*asks)(void *data, const Peer *peer, PairingMethod method);
    /* It has said that it gives that up. */
    void (*gives_up)(void *data, Mac address);
    /* A run of WPS may have begun with the granted PIN, so that PIN must not be used again. */
    void (*pin_tried)(void *data);
    /* The peer that was granted WPS has failed to join. */
    void (*pairing_failed)(void *data, const Failure *failure);
    /* A peer has proved that it holds the credential. It waits to be admitted or dismissed. */
    void (*joined)(void *data, const Peer *peer, const Credential *credential, bool by_grant);
    void (*reachable)(void *data, const Address *rtsp);
    /* The failure is NULL if the peer simply left. */
    void (*left)(void *data, Mac address, const Failure *failure);
    /* The link's status may have changed. */
    void (*changed)(void *data);
} LinkCallbacks;
