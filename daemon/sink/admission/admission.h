/* Decides which peer may cast. It takes a peer that the link reports through consent to a session,
 * and dismisses it afterwards. */
#pragma once

#include "link/p2p/wifi.h"
#include "sink/admission/consent.h"
#include "sink/admission/lan-admission.h"
#include "sink/admission/network-use.h"
#include "sink/admission/relaunch.h"
#include "sink/admission/sleep-watch.h"
#include "sink/admission/system-bus.h"
#include "sink/sink.h"
#include "sink/state/devices.h"

/* A peer that has joined, with the credential that it showed. */
typedef struct {
    Peer peer; /* its address is empty if there is no such peer */
    Credential credential;
    bool is_invited; /* by someone at the screen, for its first session */
} JoinedPeer;

typedef struct {
    Sink *sink;
    Consent consent;
    Devices devices;
    bool takes_peers;
    LanAdmission *lan;
    Wifi *wifi;
    NetworkUse network_use;
    SystemBus *system_bus;
    SleepWatch *sleep;
    char *name; /* the sink's name, which does not change while a peer is admitted */

    JoinedPeer admitted; /* the peer that may cast over Wi-Fi Direct */
    unsigned session;    /* the number of its session, once it has one */
    Relaunch *relaunch;  /* for that peer, or NULL */
    Usec address_deadline;
    Usec linger_until;            /* its P2P group is kept after its session until then; else 0 */
    JoinedPeer next;              /* admitted as soon as the sink is free */
    JoinedPeer credential_holder; /* has a credential but is not paired, and waits for the prompt */
    unsigned passed_serial;       /* the Consent.serial that the link has been told of */
    bool link_has_grant;
    Usec consent_deadline;
    Usec quiet_until; /* refused requests are not logged until then */
    Timer timer;
} Admission;

Admission *admission_new(Sink *sink, bool takes_peers);
void admission_free(Admission *admission);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Admission, admission_free)

void admission_answer(Admission *admission, bool accept);
void admission_open_window(Admission *admission);
/* These end the device's session too. */
void admission_forget(Admission *admission, Mac address);
void admission_set_blocked(Admission *admission, Mac address, bool blocked);

/* Whether there is a session, or a peer on the way to one. */
bool admission_is_occupied(const Admission *admission);
/* Whether what occupies the sink is a session that is ending, for which a newcomer need only wait.
 */
bool admission_is_clearing(const Admission *admission);
/* Stops waiting for that session's source to answer the teardown. */
void admission_hurry(Admission *admission);
/* The Wi-Fi Direct link, or NULL while it is down. Do not keep the pointer. */
P2p *admission_link(const Admission *admission);
WifiStatus admission_wifi_status(const Admission *admission);
/* A new array of Failure: all that limits the sink now, the most pressing first. */
GArray *admission_problems(const Admission *admission);
/* Returns none, asking, pin, joining or addressing, and sets `peer` to the peer at that stage. */
const char *admission_stage(const Admission *admission, const Peer **peer);
