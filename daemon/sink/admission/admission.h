/* The front door: it takes peers from the link through consent to a session, and out again. */
#pragma once

#include "link/p2p/wifi.h"
#include "sink/admission/app-starter.h"
#include "sink/admission/consent.h"
#include "sink/admission/lan-admission.h"
#include "sink/sink.h"
#include "sink/state/devices.h"

/* A peer that has joined, with the key that it showed. */
typedef struct {
    Peer peer; /* no address if there is none */
    Credential credential;
} Visitor;

struct Reception {
    Sink *sink;
    Consent consent;
    Devices devices;
    bool takes_callers;
    LanDoor *lan;
    AppDoor *apps;
    Wifi *wifi; /* NULL if it is turned off */
    /* The configuration that it was started with, which stays while it is in use. */
    char *name, *interface;
    bool autonomous;
    unsigned go_intent;

    Visitor guest;    /* admitted */
    unsigned session; /* the guest's session's number, once it has one */
    Usec address_deadline;
    Usec linger_until;      /* while its group is kept after its session; else 0 */
    Visitor next;           /* admitted as soon as the sink is free */
    Visitor key_holder;     /* waits for the prompt */
    unsigned passed_serial; /* the stage of consent that the link has been told of */
    bool link_has_grant;
    Usec consent_deadline;
    Usec quiet_until; /* about requests that are turned away */
    Timer timer;
};

Reception *reception_new(Sink *sink, const char *state_dir, bool takes_callers);
void reception_free(Reception *reception);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Reception, reception_free)

void reception_answer(Reception *reception, bool accept);
void reception_open_window(Reception *reception);
/* These end the device's session too. They fail if the change could not be saved. */
bool reception_forget(Reception *reception, Mac address, GError **error);
bool reception_set_blocked(Reception *reception, Mac address, bool blocked, GError **error);

/* Returns why the peer is turned away without a word on the screen, or NULL. */
const char *reception_obstacle(const Reception *reception, const Peer *peer, bool needs_consent);
bool reception_is_blocked(const Reception *reception, const Peer *peer);
void reception_turn_away(Reception *reception, const Peer *peer, const char *why);
/* Starts the guest's session. */
void reception_call_guest(Reception *reception, const Address *rtsp);
/* Ends whatever is in the peer's way. */
void reception_make_room(Reception *reception, const Peer *peer);

/* Whether there is a session, or a guest on the way to one. */
bool reception_is_occupied(const Reception *reception);
/* NULL while it is down. Do not keep it. */
P2p *reception_link(const Reception *reception);
WifiStatus reception_wifi_status(const Reception *reception);
/* All that limits the sink now, the most pressing first. Free it with g_strfreev. */
char **reception_problems(const Reception *reception);
/* none, asking, pin, joining or addressing; and who it is about. */
const char *reception_stage(const Reception *reception, const Peer **peer);
/* What to call a peer in a sentence. */
const char *peer_label(const Peer *peer);
