/* Wi-Fi Direct on one adapter, through wpa_supplicant. wifi.c frees a P2p when the adapter or
 * wpa_supplicant goes. */
#pragma once

#include "link/net/port-filter.h"
#include "link/nl80211/nl80211.h"
#include "link/p2p/advertising.h"
#include "link/p2p/apps.h"
#include "link/p2p/persistent-groups.h"

typedef struct {
    sd_bus *bus;
    Nl80211 *nl;
    unsigned radio;
    const char *path; /* of the adapter's interface in wpa_supplicant */
    /* NetworkManager's P2P device and Wi-Fi device, or NULL if it does not manage the adapter. */
    const char *nm_device, *nm_station;
    bool autonomous; /* keep an autonomous group running */
    unsigned go_intent;
    unsigned set_frequency; /* of wifi.channel, or 0 */
    const char *name;
    const LinkCallbacks *callbacks;
    void *data;
    /* The link is of no more use. Called from the loop. */
    void (*failed)(void *owner, const Failure *failure);
    void *owner;
} P2pSetup;

/* Of the P2P group; all zero without one. */
typedef struct {
    Tuning tuning;
    FailureCode limit; /* why it is not FULL_WIDTH wide */
} P2pChannel;

typedef struct P2p P2p;

/* It is not discoverable until p2p_set_groups has been called. */
P2p *p2p_new(const P2pSetup *setup, Advertisement advertisement);
void p2p_free(P2p *p2p);

/* Takes ownership of the array of PersistentGroup. The one without a peer is the autonomous
 * group. */
void p2p_set_groups(P2p *p2p, GArray *groups);
void p2p_set_advertisement(P2p *p2p, Advertisement advertisement);
/* What the group's devices may reach, and whether a stream plays over the adapter's station. */
void p2p_set_use(P2p *p2p, const OpenPorts *ports, bool station_carries_stream);
/* The adapter or NetworkManager has changed in some way. */
void p2p_review(P2p *p2p);
void p2p_note_event(P2p *p2p, const RadioEvent *event);

/* Lets a peer that has asked run WPS: with the PIN, or by PBC if that is NULL. */
void p2p_grant(P2p *p2p, Mac peer, const char *pin);
void p2p_withdraw(P2p *p2p);
/* For a peer that has joined. */
void p2p_admit(P2p *p2p, Mac peer);
void p2p_dismiss(P2p *p2p, Mac peer);

/* Whether sources can find us, or one is connecting or connected. */
bool p2p_is_ready(const P2p *p2p);
/* Whether the autonomous group is about to get a new key, for which a grant must wait. */
bool p2p_is_renewing(const P2p *p2p);
/* Whether another program uses Wi-Fi Direct on the adapter, so that we keep still. */
bool p2p_stands_back(const P2p *p2p);
/* Whether a peer is pairing or has been admitted. */
bool p2p_has_peer(const P2p *p2p);
/* Whether wpa_supplicant may be scanning for a P2P group, of which it does not tell. */
bool p2p_may_scan(const P2p *p2p);
/* When it last told of any other scan, or 0. */
Usec p2p_last_scan(const P2p *p2p);
P2pChannel p2p_channel(const P2p *p2p);
LinkQuality p2p_quality(const P2p *p2p);
/* Of AppPeer; empty unless we have an application IE. */
const GArray *p2p_app_peers(const P2p *p2p);
/* The admitted peer's address within the group; empty if it is the GO. */
Mac p2p_admitted_station(const P2p *p2p);
