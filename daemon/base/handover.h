/* Makes other programs give way to a cast, and brings them back. Nothing waits for them. */

#pragma once

#include "base/cleanup.h"

/* In the order of handover.mode's words. */
typedef enum {
    HANDOVER_STOP,
    HANDOVER_STOP_LATE,
    HANDOVER_PAUSE,
} HandoverMode;

typedef struct Handover Handover;

/* For the system's units, or else for the user's and for MPRIS players. The bus is opened when it
 * is first needed. */
Handover *handover_new(bool of_system);
/* Brings back what has given way. */
void handover_free(Handover *handover);
/* `units` is the value of handover.units. All but `wanted` count only at the moment when that
 * becomes true. */
void handover_follow(Handover *handover, HandoverMode mode, const char *units, bool players,
                     bool wanted);
