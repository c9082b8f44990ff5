/* The doctor's checks. None needs the daemon, and none changes anything that is stored. */
#pragma once

#include "base/cleanup.h"
#include "doctor/findings.h"
#include "doctor/own-player.h"
#include "sink/config/sources.h"
#include "sink/state/history.h"

typedef struct {
    Findings *findings;
    sd_bus *system_bus; /* or NULL */
    Config *config;     /* the running daemon's, else as it would be loaded, else the defaults */
    GVariant *sink;     /* the running daemon's Sink1 properties in a tuple, or NULL */
    sd_bus *sink_bus;   /* on which that daemon is, or NULL */
    GVariant *session;  /* its Session1 properties likewise */
    OwnPlayer *player;  /* the doctor's own, once the configuration is known */
    Outcome last;       /* once check_last_session has run */
    bool last_is_unreadable;
} Inspection;

/* Fills in the rest of the inspection. The bus is system, session or NULL for either. */
void check_daemon(Inspection *inspection, const ConfigSources *sources, const char *bus);
/* Adds the findings named radio, p2p, rfkill, country, width, manager, wpa_supplicant and dhcp. */
void check_wireless(const Inspection *inspection);
void check_lan(const Inspection *inspection);
void check_firewall(const Inspection *inspection);
/* Adds the findings named decoder, display, sound, input, fonts and video. */
void check_outputs(const Inspection *inspection);
/* Adds the last of those, given the own player's answer to Describe, or NULL. */
void check_video_path(const Inspection *inspection, GVariant *description);
/* Plays a clip on the screen for ten seconds, and adds the findings named 1080p30 and 1080p60. */
void check_speed(const Inspection *inspection);
/* Plays a tone, and adds the finding of that name. */
void check_tone(const Inspection *inspection);
void check_last_session(Inspection *inspection, const char *state_dir);

/* Its strings last as long as the inspection. */
typedef struct {
    const char *cause, *remedy;
} Problem;

/* What the running daemon says is wrong at that stage. The cause is NULL if nothing is. */
Problem inspection_problem(const Inspection *inspection, const char *stage);
/* One of the running daemon's string properties, or "". */
const char *inspection_property(const Inspection *inspection, const char *name);
/* Whether a daemon is running, and has a player. */
bool inspection_has_player(const Inspection *inspection);
