/* Decides whether to show, hide or drop a frame when the decoder has fallen behind. */
#pragma once

#include <stdbool.h>

#include "base/usec.h"

typedef enum {
    BACKLOG_SHOW,
    BACKLOG_HIDE, /* decode it, since later frames build on it, but do not draw it */
    BACKLOG_DROP, /* skip to an IDR */
} BacklogVerdict;

/* Zero is the initial state. */
typedef struct {
    bool behind, hiding;
    Usec behind_since, hiding_since, hurry_until;
} Backlog;

/* Judges the oldest frame when the decoder is ready for it. Lateness counts from when it was due;
 * superseded says that the one after it is due as well. */
BacklogVerdict backlog_judge(Backlog *backlog, Usec lateness, bool superseded, Usec now);
