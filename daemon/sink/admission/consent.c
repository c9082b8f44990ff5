/* A PIN is made for one request and is never reused, so one guess does not help the next. The
 * lock-out only slows guessing down. */
#include "sink/admission/consent.h"

#include "base/secret.h"

#define PROMPT_TIME SECONDS(30)
/* Android gives up this long after the tap, typing included. Before 2022 it does not say so. */
#define PHONE_TIME SECONDS(30)
#define PIN_TIME SECONDS(60)
/* For WPS and the four-way handshake, once the PIN has been typed or the prompt answered. */
#define FINISHING_TIME SECONDS(20)
/* With FINISHING_TIME, this stays under the 120 s after which wpa_supplicant cannot cancel a PIN.
 */
#define TURN_TIME SECONDS(95)
#define GRANT_TIME SECONDS(60)
#define WINDOW_TIME SECONDS(120)
/* Phones repeat a request by themselves, which must not bring the prompt straight back. */
#define REFUSAL_TIME SECONDS(15)
#define MAX_WRONG_PINS 3
#define FIRST_LOCK_OUT SECONDS(60)
#define MAX_DOUBLINGS 6

const char *const pairing_mode_names[PAIRING_MODES] = {"auto", "pin", "confirm", "open"};

static void enter(Consent *consent, ConsentStage stage, Usec deadline) {
    consent->stage = stage;
    consent->deadline = MIN(deadline, consent->turn_ends);
    consent->pin_is_tried = false;
    consent->serial++;
    consent->pin[0] = '\0';
    if (stage == CONSENT_PIN)
        wps_pin_write(consent->pin, secret_below(10000000));
}

static Usec pin_time(const Consent *consent) {
    return consent->peer.category == DEVICE_TELEPHONE ? PHONE_TIME : PIN_TIME;
}

static void grant(Consent *consent, Usec now) {
    consent->held_until = MAX(consent->held_until, now + FINISHING_TIME);
    if (consent->method == PAIRING_PIN)
        enter(consent, CONSENT_PIN, now + pin_time(consent));
    else
        enter(consent, CONSENT_GRANTED, now + GRANT_TIME);
}

/* The pairing window is not for peers on the LAN. One could ask without pause, and be first
 * whenever the window opens. */
static bool window_admits(const Consent *consent, const Peer *peer, Usec now) {
    return !peer->host[0] && now < consent->window_until &&
           (!consent->window_peer.text[0] || mac_equal(consent->window_peer, peer->address));
}

bool consent_is_unneeded(const Consent *consent, const Peer *peer, Usec now) {
    return consent->mode == PAIRING_MODE_OPEN || window_admits(consent, peer, now);
}

bool consent_is_for_lan(const Consent *consent) {
    return consent->stage != CONSENT_NONE && consent->peer.host[0];
}

/* A peer on the LAN gives way to a device that is near enough for Wi-Fi Direct. */
static bool is_free(const Consent *consent) {
    return consent->stage == CONSENT_NONE || consent_is_for_lan(consent);
}

static bool is_pairing(const Consent *consent, const Peer *peer) {
    return !is_free(consent) && mac_equal(consent->peer.address, peer->address);
}

static bool must_wait(const Consent *consent, const Peer *peer, Usec now) {
    bool is_anothers = peer->host[0] ? consent->stage != CONSENT_NONE
                                     : !is_free(consent) && !is_pairing(consent, peer) &&
                                           now < consent->held_until;
    return is_anothers ||
           (now < consent->refused_until && mac_equal(consent->refused, peer->address));
}

static void begin(Consent *consent, const Peer *peer, PairingMethod method, bool holds_credential,
                  bool ask, Usec now) {
    if (!is_pairing(consent, peer))
        consent->turn_ends = now + TURN_TIME;
    consent->held_until = now + PHONE_TIME;
    consent->peer = *peer;
    consent->method = method;
    consent->holds_credential = holds_credential;
    consent->takes_a_user = ask || method == PAIRING_PIN || window_admits(consent, peer, now);
    if (window_admits(consent, peer, now))
        consent->window_peer = peer->address;
    if (ask)
        enter(consent, CONSENT_ASKING, now + PROMPT_TIME);
    else
        grant(consent, now);
}

ConsentAnswer consent_request(Consent *consent, const Peer *peer, PairingMethod method, Usec now) {
    if (must_wait(consent, peer, now))
        return REQUEST_IGNORED;
    if (is_pairing(consent, peer) && consent->method == method) {
        /* The user has tapped again, which gives the phone its whole time again. */
        consent->held_until = now + PHONE_TIME;
        if (consent->stage == CONSENT_PIN && !consent->pin_is_tried)
            consent->deadline = MIN(now + pin_time(consent), consent->turn_ends);
        return REQUEST_TAKEN;
    }

    bool unneeded = consent_is_unneeded(consent, peer, now);
    if (method == PAIRING_THEIR_PIN)
        return REQUEST_CANNOT_TYPE;
    if (method == PAIRING_PIN && now < consent->locked_until)
        return REQUEST_LOCKED_OUT;
    if (method == PAIRING_BUTTON && consent->mode == PAIRING_MODE_PIN && !unneeded)
        return REQUEST_NEEDS_PIN;
    bool ask = !unneeded && (method == PAIRING_BUTTON || consent->mode == PAIRING_MODE_CONFIRM);
    begin(consent, peer, method, false, ask, now);
    return REQUEST_TAKEN;
}

bool consent_request_for_credential_holder(Consent *consent, const Peer *peer, Usec now) {
    if (must_wait(consent, peer, now))
        return false;
    begin(consent, peer, PAIRING_BUTTON, true, !consent_is_unneeded(consent, peer, now), now);
    return true;
}

void consent_cancel(Consent *consent) {
    if (consent->stage != CONSENT_NONE)
        enter(consent, CONSENT_NONE, 0);
}

void consent_answer(Consent *consent, bool accept, Usec now) {
    if (accept && consent->stage == CONSENT_ASKING) {
        grant(consent, now);
    } else if (!accept && consent->stage != CONSENT_NONE) {
        consent->refused = consent->peer.address;
        consent->refused_until = now + REFUSAL_TIME;
        consent_cancel(consent);
    }
}

void consent_succeed(Consent *consent) {
    if (!consent_is_for_lan(consent)) {
        if (mac_equal(consent->window_peer, consent->peer.address))
            consent->window_until = 0;
        consent->wrong_pins = consent->lock_outs = 0;
        if (consent->pin_is_tried)
            consent->locked_until = 0;
    }
    consent_cancel(consent);
}

/* A try counts as wrong from its start, so that no way of ending it escapes the count. */
void consent_note_pin_tried(Consent *consent, Usec now) {
    if (consent->stage != CONSENT_PIN || consent->pin_is_tried)
        return;
    consent->pin_is_tried = true;
    consent->deadline = consent->held_until = now + FINISHING_TIME;
    if (++consent->wrong_pins == MAX_WRONG_PINS) {
        consent->wrong_pins = 0;
        consent->locked_until = now + (FIRST_LOCK_OUT << consent->lock_outs);
        consent->lock_outs = MIN(consent->lock_outs + 1, MAX_DOUBLINGS);
    }
}

void consent_open_window(Consent *consent, Usec now) {
    consent->window_until = now + WINDOW_TIME;
    consent->window_peer = (Mac){0};
    consent->locked_until = consent->refused_until = 0;
    /* Whoever is waiting may not be the one who is meant. */
    if (consent->stage == CONSENT_ASKING || consent->stage == CONSENT_PIN)
        consent_cancel(consent);
}

Usec consent_deadline(const Consent *consent, Usec now) {
    Usec deadline = consent->stage == CONSENT_NONE ? USEC_NEVER : consent->deadline;
    if (now < consent->window_until)
        deadline = MIN(deadline, consent->window_until);
    return now < consent->locked_until ? MIN(deadline, consent->locked_until) : deadline;
}

bool consent_tick(Consent *consent, Usec now) {
    if (consent->stage == CONSENT_NONE || now < consent->deadline)
        return false;
    /* A phone whose time for the PIN has run out asks again at once, and should get a new PIN. */
    if (consent->stage == CONSENT_ASKING || now >= consent->turn_ends)
        consent_answer(consent, false, now);
    else
        consent_cancel(consent);
    return true;
}

Usec consent_time_to_type(const Consent *consent, Usec now) {
    return consent->stage == CONSENT_PIN && !consent->pin_is_tried ? MAX(consent->deadline - now, 0)
                                                                   : 0;
}

bool consent_offers_button(const Consent *consent, Usec now) {
    return consent->mode == PAIRING_MODE_CONFIRM || consent->mode == PAIRING_MODE_OPEN ||
           now < consent->window_until;
}

bool consent_offers_pin(const Consent *consent) {
    return consent->mode == PAIRING_MODE_AUTO || consent->mode == PAIRING_MODE_PIN;
}
