/* Decides which peer may cast. It takes each from the link through consent to a session, and out
 * again. */
#pragma once

#include "link/p2p/wifi.h"
#include "sink/admission/consent.h"
#include "sink/admission/lan-admission.h"
#include "sink/admission/relaunch.h"
#include "sink/sink.h"
#include "sink/state/devices.h"

/* A peer that has joined, with the credential that it showed. */
typedef struct {
    Peer peer; /* no address if there is none */
    Credential credential;
} JoinedPeer;

typedef struct {
    Sink *sink;
    Consent consent;
    Devices devices;
    bool takes_peers;
    LanAdmission *lan;
    Wifi *wifi;
    char *name; /* the sink's, which stays while a peer is admitted */

    JoinedPeer admitted; /* may cast over Wi-Fi Direct */
    unsigned session;    /* the number of its session, once it has one */
    Relaunch *relaunch;  /* for that peer, or NULL */
    Usec address_deadline;
    Usec linger_until;      /* while its group is kept after its session; else 0 */
    JoinedPeer next;        /* admitted as soon as the sink is free */
    JoinedPeer key_holder;  /* waits for the prompt */
    unsigned passed_serial; /* the stage of consent that the link has been told of */
    bool link_has_grant;
    Usec consent_deadline;
    Usec quiet_until; /* about requests that are turned away */
    Timer timer;
} Admission;

Admission *admission_new(Sink *sink, const char *state_dir, bool takes_peers);
void admission_free(Admission *admission);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Admission, admission_free)

void admission_answer(Admission *admission, bool accept);
void admission_open_window(Admission *admission);
/* These end the device's session too. They fail if the change could not be saved. */
bool admission_forget(Admission *admission, Mac address, GError **error);
bool admission_set_blocked(Admission *admission, Mac address, bool blocked, GError **error);

/* Whether there is a session, or a peer on the way to one. */
bool admission_is_occupied(const Admission *admission);
/* NULL while it is down. Do not keep it. */
P2p *admission_link(const Admission *admission);
WifiStatus admission_wifi_status(const Admission *admission);
/* A new array of Failure: all that limits the sink now, the most pressing first. */
GArray *admission_problems(const Admission *admission);
/* none, asking, pin, joining or addressing; and who it is about. */
const char *admission_stage(const Admission *admission, const Peer **peer);
