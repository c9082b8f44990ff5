/* The front door: it takes peers from the link through consent to a session, and out again. */
#pragma once

#include "link/p2p/wifi.h"
#include "sink/admission/consent.h"
#include "sink/admission/lan-admission.h"
#include "sink/admission/relaunch.h"
#include "sink/sink.h"
#include "sink/state/devices.h"

/* A peer that has joined, with the key that it showed. */
typedef struct {
    Peer peer; /* no address if there is none */
    Credential credential;
} JoinedPeer;

struct Admission {
    Sink *sink;
    Consent consent;
    Devices devices;
    bool takes_peers;
    LanAdmission *lan;
    Relaunch *apps;
    Wifi *wifi; /* NULL if it is turned off */
    /* The configuration that it was started with, which stays while it is in use. */
    char *name, *interface;
    bool autonomous;
    unsigned go_intent;

    JoinedPeer admitted; /* admitted */
    unsigned session;    /* the guest's session's number, once it has one */
    Usec address_deadline;
    Usec linger_until;      /* while its group is kept after its session; else 0 */
    JoinedPeer next;        /* admitted as soon as the sink is free */
    JoinedPeer key_holder;  /* waits for the prompt */
    unsigned passed_serial; /* the stage of consent that the link has been told of */
    bool link_has_grant;
    Usec consent_deadline;
    Usec quiet_until; /* about requests that are turned away */
    Timer timer;
};

Admission *admission_new(Sink *sink, const char *state_dir, bool takes_peers);
void admission_free(Admission *admission);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Admission, admission_free)

void admission_answer(Admission *admission, bool accept);
void admission_open_window(Admission *admission);
/* These end the device's session too. They fail if the change could not be saved. */
bool admission_forget(Admission *admission, Mac address, GError **error);
bool admission_set_blocked(Admission *admission, Mac address, bool blocked, GError **error);

/* Returns why the peer is turned away without a word on the screen, or NULL. */
const char *admission_obstacle(const Admission *admission, const Peer *peer, bool needs_consent);
bool admission_is_blocked(const Admission *admission, const Peer *peer);
void admission_turn_away(Admission *admission, const Peer *peer, const char *why);
/* Starts the guest's session. */
void admission_start_session(Admission *admission, const Address *rtsp);
/* Ends whatever is in the peer's way. */
void admission_make_room(Admission *admission, const Peer *peer);

/* Whether there is a session, or a guest on the way to one. */
bool admission_is_occupied(const Admission *admission);
/* NULL while it is down. Do not keep it. */
P2p *admission_link(const Admission *admission);
WifiStatus admission_wifi_status(const Admission *admission);
/* All that limits the sink now, the most pressing first. Free it with g_strfreev. */
char **admission_problems(const Admission *admission);
/* none, asking, pin, joining or addressing; and who it is about. */
const char *admission_stage(const Admission *admission, const Peer **peer);
/* What to call a peer in a sentence. */
const char *peer_label(const Peer *peer);
