/* Hand-over: stops or pauses other programs for the length of a cast, and then restores them. The
 * cast does not wait for them. After a crash, mirasink-restore restores them. */

#pragma once

#include "base/handover-record.h"

/* In the order of the values of handover.mode. */
typedef enum {
    HANDOVER_STOP,
    HANDOVER_STOP_LATE,
    HANDOVER_PAUSE,
} HandoverMode;

typedef struct Handover Handover;

/* Handles the system's units, or else the user's units and MPRIS players. The bus is opened when it
 * is first needed. */
Handover *handover_new(bool of_system);
/* Restores what was stopped or paused. Blocks until systemd has answered, for a few seconds at
 * most. */
void handover_free(Handover *handover);
/* Hands over while `wanted` is true. The other arguments are read only at the moment when it
 * becomes true. `units` is the value of handover.units. */
void handover_follow(Handover *handover, HandoverMode mode, const char *units, bool players,
                     bool wanted);

/* A RestoreCallback. It blocks, and is for mirasink-restore. */
bool handover_restore_one(bool of_system, RestoreAction action, const char *name);
