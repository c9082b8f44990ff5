/* Brings one peer at a time from its request, or its invitation, as far as a P2P group. It runs GO
 * Negotiation and WPS through wpa_supplicant, and holds the NetworkManager connection that the
 * group needs. The group itself belongs to p2p.c. */
#pragma once

#include "base/usec.h"
#include "lib/discovery/p2p-frames.h"
#include "link/p2p/advertising.h"
#include "link/p2p/group.h"
#include "link/p2p/listener.h"
#include "link/p2p/persistent-groups.h"
#include "link/p2p/starter.h"

/* p2p.c keeps this current, and the formation only reads it. */
typedef struct {
    P2pGroup *group; /* or NULL */
    bool is_autonomous;
    Mac group_peer;        /* the peer for which it was formed; empty for the autonomous group */
    Mac admitted;          /* the peer that may cast, or empty */
    char *last_group_path; /* in wpa_supplicant, of the group that ended last; or NULL */
    PersistentGroups *persistent;
    bool channel_is_fixed; /* the adapter has one channel, and the station is on it */
} GroupState;

/* What the formation needs of p2p.c. These may come from within its functions. */
typedef struct {
    void (*end_group)(void *data);
    /* NetworkManager has adopted the group, so it may be given addresses. */
    void (*open_group)(void *data);
    /* NetworkManager has ended the group. The failure is NULL if the peer's leaving may be the
     * cause. */
    void (*lose_group)(void *data, const Failure *failure);
    /* The autonomous group has taken the interface or the channel that a peer's group needs. */
    void (*pause_autonomous_group)(void *data);
    /* Takes ownership of the array of PersistentGroup. */
    void (*set_groups)(void *data, GArray *groups);
    /* Wi-Fi Direct cannot go on. */
    void (*failed)(void *data, const Failure *failure);
    void (*changed)(void *data);
} FormationCallbacks;

/* All of it is borrowed, and must outlive the formation. */
typedef struct {
    sd_bus *bus;
    const char *path;      /* of the adapter's interface in wpa_supplicant */
    const char *nm_device; /* NetworkManager's P2P device, or NULL */
    unsigned go_intent;
    unsigned set_frequency; /* of wifi.channel, or 0 */
    const GroupState *state;
    Advertising *advertising;
    Listener *listener;
    Starter *starter;
    const LinkCallbacks *link;
    void *link_data;
    const FormationCallbacks *callbacks;
    void *data;
} FormationSetup;

typedef struct {
    bool has_peer;    /* a peer is pairing or reinvoking, perhaps into the autonomous group */
    bool forms_group; /* a P2P group is being formed or reinvoked for that peer */
    bool awaits_peer; /* that peer has yet to start GO Negotiation */
    bool reinvokes;
    bool is_negotiated;
    bool has_connection; /* there is a NetworkManager connection */
    /* NetworkManager has yet to adopt the group, so leave its interface alone. */
    bool awaits_adoption;
    Mac peer;
} FormationStatus;

typedef struct Formation Formation;

Formation *formation_new(const FormationSetup *setup);
/* The group must have ended. */
void formation_free(Formation *formation);
FormationStatus formation_status(const Formation *formation);

/* Lets a peer that has asked run WPS: with that PIN, or by PBC if it is NULL. */
void formation_grant(Formation *formation, Mac peer, const char *pin);
/* Undoes the attempt. */
void formation_withdraw(Formation *formation);
/* The same, and reports the failure through LinkCallbacks. */
void formation_fail(Formation *formation, const Failure *failure);
/* Withdraws authorisations that are left over. Returns when to call it again, or USEC_NEVER. */
Usec formation_clean_up(Formation *formation);

/* Takes each signal of the adapter's interface. */
void formation_handle_signal(Formation *formation, const char *member, GVariant *arguments);
void formation_note_eapol(Formation *formation, const uint8_t *frame, size_t size);
void formation_note_invitation_response(Formation *formation, const InvitationResponse *response);
/* A station has left the group. */
void formation_note_departure(Formation *formation);
/* A peer has joined, which ends its attempt. Returns whether it has done so by a grant. */
bool formation_note_joined(Formation *formation, Mac peer);
/* Ends NetworkManager's connection. */
void formation_note_group_end(Formation *formation);
/* The reinvoked group has ended before the peer was in. */
void formation_reinvoke_again(Formation *formation);
