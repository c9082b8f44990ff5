/* The reception's part for the LAN: it takes a caller through consent to a session. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct Admission Admission;
typedef struct LanAdmission LanAdmission;

typedef struct {
    const char *state;   /* docs/lan.md lists them */
    const char *problem; /* "cause; remedy", or NULL */
    const char *host;    /* the name to send Windows to, or NULL */
    uint32_t address;    /* that host's IPv4 address in host order, or 0 */
} LanStatus;

LanAdmission *lan_admission_new(Admission *admission, const char *state_dir);
void lan_admission_free(LanAdmission *lan);

/* Acts on what the configuration, the consent and the session have become. */
void lan_admission_follow(LanAdmission *lan, bool enabled);
/* Lets every caller ask again. */
void lan_admission_forgive(LanAdmission *lan);
/* Valid until the loop runs again. */
LanStatus lan_admission_status(const LanAdmission *lan);
