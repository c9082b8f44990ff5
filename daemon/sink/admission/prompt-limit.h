/* Limits how often peers on the LAN may bring up a prompt that is not accepted. It has no clock. */
#pragma once

#include "base/mac.h"
#include "base/usec.h"

#define PROMPT_LIMIT_HOSTS 32

/* All zero is the initial state. */
typedef struct {
    struct {
        Mac address;
        unsigned wasted;
        Usec quiet_until;
    } hosts[PROMPT_LIMIT_HOSTS];
    Usec debt_until; /* grows with each such prompt, whichever host caused it */
    /* Hosts that have been accepted before, to which debt_until does not apply. */
    Mac accepted_hosts[PROMPT_LIMIT_HOSTS];
    unsigned accepted_count;
} PromptLimit;

bool prompt_limit_allows(const PromptLimit *limit, Mac host, Usec now);
void prompt_limit_note(PromptLimit *limit, Mac host, bool accepted, Usec now);
