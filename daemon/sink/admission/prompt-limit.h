/* How often callers on the LAN may bring up a prompt that comes to nothing. It has no clock. */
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
    Usec debt_until;                 /* grows with each wasted prompt, whoever caused it */
    Mac welcome[PROMPT_LIMIT_HOSTS]; /* that have been accepted, and so are spared that debt */
    unsigned welcome_count;
} PromptLimit;

bool prompt_limit_allows(const PromptLimit *limit, Mac host, Usec now);
void prompt_limit_note(PromptLimit *limit, Mac host, bool accepted, Usec now);
