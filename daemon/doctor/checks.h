/* The doctor's checks. None needs the daemon, and none changes anything. */
#pragma once

#include "base/cleanup.h"
#include "doctor/findings.h"
#include "sink/config/sources.h"

typedef struct {
    Findings *findings;
    sd_bus *system_bus; /* or NULL */
    Config *config;     /* the running daemon's, else as it would be loaded, else the defaults */
    GVariant *sink;     /* the running daemon's Sink1 properties in a tuple, or NULL */
    GVariant *session;  /* likewise */
} Patient;

/* Fills in the rest of the patient. The bus is system, session or NULL for either. */
void check_daemon(Patient *patient, const ConfigSources *sources, const char *bus);
/* radio, p2p, rfkill, country, manager, wpa_supplicant and dhcp */
void check_wireless(const Patient *patient);
void check_lan(const Patient *patient);
void check_firewall(const Patient *patient);
/* decoder, display, sound and input */
void check_outputs(const Patient *patient);
void check_last_session(const Patient *patient, const char *state_dir);

/* What the running daemon says is wrong at that stage, without the stage; or NULL. Free it. */
char *patient_complaint(const Patient *patient, const char *stage);
/* One of its string properties, or "". */
const char *patient_property(const Patient *patient, const char *name);
