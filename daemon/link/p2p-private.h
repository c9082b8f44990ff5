/* Shared by p2p.c, which runs the groups, p2p-listing.c, which keeps the sink listed,
 * p2p-attempt.c, which brings one peer as far as a group, and p2p-apps.c. */
#pragma once

#include "base/loop.h"
#include "link/group.h"
#include "link/p2p.h"
#include "link/permit.h"
#include "wfd/elements.h"

#define MAX_REQUESTS 8

/* How a peer wants the group to come about. */
typedef enum {
    WAY_UNSAID, /* it will join ours, or say more later */
    WAY_NEGOTIATE,
    WAY_JOIN_THEIRS,
    WAY_REINVOKE,
} Way;

typedef struct {
    Mac peer;
    PairingMethod method;
    Way way;
    Usec time;
} Request;

/* All zero when there is none. */
typedef struct {
    Mac peer;
    bool granted;
    char pin[WPS_PIN_SIZE]; /* empty for push button */
    bool pin_exposed;       /* some station has had the chance to try it */
    bool invited;           /* we are about to invite it back, or have */
    Way way;                /* other than WAY_UNSAID once a group is being formed */
    bool holding;           /* the scan that holds connections back has been asked for */
    bool scanned;           /* and since then a scan has ended */
} Attempt;

struct P2p {
    P2pSetup setup;
    char *path, *nm_device;
    BusClient *wpa;
    Presence presence;
    Keyring *keyring;
    bool keyring_loaded, scanning;
    int listening; /* the period that wpa_supplicant was given last, or -1 */
    bool reconnects;
    Usec refuse_unknown_until;
    uint32_t subnet;
    unsigned preferred_frequency;
    Timer settle, watchdog;
    char *failure;

    GPtrArray *candidates; /* groups that have started and may be ours */
    GArray *leftovers;     /* indexes of interfaces that are being asked about, oldest first */
    Group *group;
    bool group_is_lobby, group_is_open, lobby_starting;
    Usec lobby_not_before;
    Mac group_peer;
    Permit *permit;
    bool permit_adopted;
    bool button_left_on; /* NetworkManager's push button may still be authorised for the peer */

    Mac guest;          /* admitted */
    int dozing_station; /* the interface whose power save we have turned off, or 0 */

    Request requests[MAX_REQUESTS]; /* the latest of each peer */
    GArray *askers;                 /* Request, whose peers are being looked up, oldest first */
    Attempt attempt;
    Timer attempt_timer;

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
GVariant *p2p_elements(const P2p *p2p);

void listing_begin(P2p *p2p);
void listing_advertise(P2p *p2p);
void listing_point_to_lan(P2p *p2p);
void listing_settle(P2p *p2p, const Radio *radio);
void listing_end(P2p *p2p);

/* Either may be 0 for none. */
void apps_advertise(P2p *p2p, uint32_t old_oui, uint32_t new_oui);
void apps_refresh(void *data);
void apps_refresh_soon(P2p *p2p);

void attempt_handle_signal(P2p *p2p, const char *member, GVariant *arguments);
void attempt_on_timeout(void *data);
/* Forgets it without undoing anything, since the peer is in. */
void attempt_succeed(P2p *p2p);
/* Undoes it, and reports the cause if it was granted. */
void attempt_fail(P2p *p2p, const char *cause);
