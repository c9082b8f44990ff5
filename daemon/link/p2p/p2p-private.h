/* Shared by p2p.c, which runs the groups, p2p-listing.c, which keeps the sink listed,
 * p2p-attempt.c, which brings one peer as far as a group, p2p-invitation.c, which does that for a
 * peer that reinvokes a persistent group, and p2p-apps.c. */
#pragma once

#include "base/loop.h"
#include "lib/discovery/p2p-frames.h"
#include "lib/discovery/wfd-ie.h"
#include "link/p2p/group.h"
#include "link/p2p/listener.h"
#include "link/p2p/nm-connection.h"
#include "link/p2p/p2p.h"
#include "link/p2p/wps-monitor.h"

#define MAX_REQUESTS 8

/* How a peer wants the group to come about. */
typedef enum {
    WAY_UNSAID, /* it will join ours, or say more later */
    WAY_AWAIT,  /* it has not said, but there is no group to join, so it will negotiate */
    WAY_NEGOTIATE,
    WAY_JOIN_THEIRS,
    WAY_REINVOKE,
    WAY_REFUSE, /* it negotiates with a PIN that it cannot have, and is told so */
} Way;

/* The steps before a group may start. Without NetworkManager there is only the last. */
typedef enum {
    PHASE_NONE,
    PHASE_ENDING_GROUP,
    PHASE_ACTIVATING,
    PHASE_AWAITING_RADIO, /* NetworkManager is ready, but a scan may be running */
    PHASE_PREPARED,
} Phase;

typedef struct {
    Mac peer;
    PairingMethod method;
    Way way;
    Usec time;
} Request;

/* All zero when there is none. */
typedef struct {
    Mac peer;
    Way way; /* other than WAY_UNSAID once a group is being formed */
    bool granted;
    char pin[WPS_PIN_SIZE]; /* empty for PBC */
    bool pin_exposed;       /* some station has had the chance to try it */
    bool sent_m4, sent_m8;
    Phase phase;
    bool is_authorized; /* wpa_supplicant would accept a negotiation from the peer */
    bool is_negotiated, is_go;

    /* Of a reinvocation. */
    InvitationResponse response;
    unsigned starts;
} Attempt;

struct P2p {
    P2pSetup setup;
    char *path, *nm_device;
    BusClient *wpa;
    Advertisement advertisement;
    PersistentGroups *persistent_groups;
    bool persistent_groups_loaded, scanning;
    Station *station;
    Listener *listener;
    bool reconnects;
    uint32_t subnet;
    unsigned preferred_frequency;
    bool channel_is_fixed;          /* the adapter has one, and the station is on it */
    Mac insistent_peer;             /* has said that it must be the GO */
    Timer settle, review, watchdog; /* the first two both settle: soon, and at a set time */
    char *failure;

    GPtrArray *candidates; /* groups that have started and may be ours */
    GArray *leftovers;     /* indexes of interfaces that are being asked about, oldest first */
    Usec sweep_not_before;
    P2pGroup *group;
    bool group_is_autonomous, group_is_open, autonomous_starting;
    Usec autonomous_not_before;
    Mac group_peer;
    NmConnection *connection;
    char *ending_path; /* of a group's interface that wpa_supplicant has yet to remove */
    bool needs_flush;  /* a peer may still be authorised to negotiate, and only Flush undoes that */

    Mac admitted;       /* admitted */
    int dozing_station; /* the interface whose power save we have turned off, or 0 */

    Request requests[MAX_REQUESTS]; /* the latest of each peer */
    GArray *askers;                 /* Request, whose peers are being looked up, oldest first */
    Attempt attempt;
    Timer attempt_timer;
    WpsMonitor *wps_monitor; /* while the attempt has a PIN */
    Mac declined_peer;       /* whose invitation has just been answered with an error */
    Usec declined_at;

    GArray *apps, *new_apps; /* AppPeer */
    AppPeer owner_app;       /* of the group that we are a client in */
    unsigned apps_awaited;
    bool apps_are_stale;
    Timer apps_timer;
};

/* Brings the group, the listening and the rest in line with the state, soon. */
void p2p_settle_soon(P2p *p2p);
void p2p_end_group(P2p *p2p);
void p2p_open_group(P2p *p2p);
/* Ends the group, and tells the owner about whoever was in it or on the way. */
void p2p_lose_group(P2p *p2p, const char *cause);
/* The owner hears of the first failure, soon. */
G_GNUC_PRINTF(2, 3) void p2p_fail(P2p *p2p, const char *format, ...);
/* Calls a method of wpa_supplicant's P2PDevice interface. The callback may be NULL. */
void p2p_call(P2p *p2p, const char *method, GVariant *arguments, ReplyCallback callback);
GVariant *p2p_wfd_ie(const P2p *p2p);

void advertising_begin(P2p *p2p);
void advertising_renew(P2p *p2p);
void advertising_point_to_lan(P2p *p2p);
void advertising_settle(P2p *p2p, const Radio *radio);
void advertising_end(P2p *p2p);

/* Either may be 0 for none. */
void apps_advertise(P2p *p2p, uint32_t old_oui, uint32_t new_oui);
void apps_refresh(void *data);
void apps_refresh_soon(P2p *p2p);

void attempt_handle_signal(P2p *p2p, const char *member, GVariant *arguments);
/* A station has left that interface. */
void attempt_note_departure(P2p *p2p, int interface);
/* Whether a peer that has joined is the attempt's, and has done what was asked of it. */
bool attempt_is_met_by(const P2p *p2p, Mac peer);
void attempt_note_group_end(P2p *p2p);
void attempt_note_scan_end(P2p *p2p);
void attempt_on_timeout(void *data);
/* Ends any group, gets NetworkManager ready, and goes on in the attempt's way. */
void attempt_prepare(P2p *p2p);
/* Forgets it without undoing anything, since the peer is in. */
void attempt_succeed(P2p *p2p);
/* Undoes it, and reports the cause if it was granted. */
void attempt_fail(P2p *p2p, const char *cause);
/* Withdraws authorisations that are left over. Returns when to call it again, or USEC_NEVER. */
Usec attempt_clean_up(P2p *p2p);

void invitation_note_response(P2p *p2p, const InvitationResponse *response);
/* The step after attempt_prepare. */
void invitation_start_group(P2p *p2p);
/* The group or NetworkManager's connection has ended before the peer was in. */
void invitation_try_again(P2p *p2p);
void invitation_give_up(P2p *p2p);
