/* The user's consent to pairing, by a prompt or a WPS PIN, for one device at a time. It has no
 * clock and does no I/O. */
#pragma once

#include "base/usec.h"
#include "lib/discovery/wfd-ie.h"
#include "link/link.h"
#include "sink/config/values.h"

extern const char *const pairing_mode_names[PAIRING_MODES];

typedef enum {
    CONSENT_NONE,
    CONSENT_ASKING,  /* the prompt is shown */
    CONSENT_PIN,     /* the PIN is shown, and the link should accept it */
    CONSENT_GRANTED, /* the link should let the peer in, with no PIN */
} ConsentStage;

typedef enum {
    REQUEST_TAKEN, /* or it repeats the one in progress */
    REQUEST_IGNORED,
    REQUEST_LOCKED_OUT,
    REQUEST_NEEDS_PIN,
    REQUEST_CANNOT_TYPE,
} ConsentAnswer;

/* All zero but for the mode is the initial state. */
typedef struct {
    PairingMode mode;
    ConsentStage stage;
    Peer peer;
    PairingMethod method;
    bool holds_credential; /* the peer is in the P2P group already, but is not a paired device */
    bool takes_a_user;     /* someone at the screen must read the PIN or agree, or has done so */
    char pin[WPS_PIN_SIZE];
    bool pin_is_tried;
    unsigned serial; /* changes with every stage */
    Usec deadline;
    Usec held_until; /* after which the peer may have given up, and another takes its place */
    Usec turn_ends;  /* however often the peer asks again or changes its method */

    /* Pairing is open until then for one device, which window_peer names once it has asked. */
    Usec window_until;
    Mac window_peer;
    unsigned wrong_pins, lock_outs;
    Usec locked_until;
    Mac refused;
    Usec refused_until;
} Consent;

ConsentAnswer consent_request(Consent *consent, const Peer *peer, PairingMethod method, Usec now);
/* For a peer that is not paired, but has joined with a valid credential. Returns whether the
 * request was taken. */
bool consent_request_for_credential_holder(Consent *consent, const Peer *peer, Usec now);
/* Whether the peer would be let in with no one asked. */
bool consent_is_unneeded(const Consent *consent, const Peer *peer, Usec now);
/* Whether a request is in progress that came over the LAN. */
bool consent_is_for_lan(const Consent *consent);

/* Answers the prompt; a refusal also takes down a PIN. */
void consent_answer(Consent *consent, bool accept, Usec now);
/* The peer has joined. */
void consent_succeed(Consent *consent);
/* A run of WPS has begun with the PIN. It counts as a wrong one unless the peer joins. */
void consent_note_pin_tried(Consent *consent, Usec now);
/* The request has failed or is void. */
void consent_cancel(Consent *consent);

/* Admits the next Wi-Fi Direct device within two minutes, and ends a lock-out. */
void consent_open_window(Consent *consent, Usec now);

/* When something next runs out, or USEC_NEVER. */
Usec consent_deadline(const Consent *consent, Usec now);
/* Returns true if the request has just run out. */
bool consent_tick(Consent *consent, Usec now);

/* How long is left to type the PIN; 0 once it has been tried. */
Usec consent_time_to_type(const Consent *consent, Usec now);

bool consent_offers_button(const Consent *consent, Usec now);
bool consent_offers_pin(const Consent *consent);
