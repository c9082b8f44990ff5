/* Admission over the LAN (MICE): it takes a peer from its Source Ready message through consent to a
 * session, and advertises the sink by mDNS. */
#pragma once

#include "sink/admission/consent.h"
#include "sink/sink.h"

/* The rules that hold for every link, which admission.c implements. All of it is borrowed. */
typedef struct {
    Sink *sink;
    Consent *consent;
    /* Why the peer is refused without a prompt, or NULL. */
    const char *(*obstacle)(void *data, const Peer *peer, bool needs_consent);
    bool (*is_blocked)(void *data, const Peer *peer);
    /* Whether there is a session, or a peer on the way to one. */
    bool (*is_occupied)(void *data);
    /* Whether that session is ending. */
    bool (*is_clearing)(void *data);
    void (*turn_away)(void *data, const Peer *peer, const char *why);
    /* Ends the session that the peer takes over, or hurries one that is ending. */
    void (*make_room)(void *data, const Peer *peer);
    void *data;
} AdmissionRules;

typedef struct {
    const char *state;      /* docs/lan.md lists them */
    const Failure *problem; /* or NULL */
    const char *host;       /* the name to send Windows to, or NULL */
    uint32_t address;       /* that host's IPv4 address in host order, or 0 */
} LanStatus;

typedef struct LanAdmission LanAdmission;

LanAdmission *lan_admission_new(const AdmissionRules *rules);
void lan_admission_free(LanAdmission *lan);

/* Acts on what the configuration, the consent and the session have become. */
void lan_admission_follow(LanAdmission *lan, bool enabled);
/* For when the connection to Avahi has died with the system bus. */
void lan_admission_advertise_again(LanAdmission *lan);
/* Lets every peer bring up a prompt again. */
void lan_admission_reset_prompt_limit(LanAdmission *lan);
/* Valid until the loop runs again. */
LanStatus lan_admission_status(const LanAdmission *lan);
