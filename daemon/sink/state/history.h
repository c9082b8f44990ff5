/* How the last session or pairing ended, kept for the doctor. It holds no device's name. */
#pragma once

#include "base/loop.h"

typedef struct {
    int64_t time; /* seconds since 1970 */
    bool failed;
    char *stage, *text;
    char *source; /* its software and its mode, or empty */
} Outcome;

/* Must not move in memory. */
typedef struct {
    char *state_dir;
    Outcome unsaved;
    Timer save;
} History;

void history_init(History *history, const char *state_dir);
void history_deinit(History *history);
/* The text is "stage: cause; remedy". */
void history_note(History *history, bool failed, const char *text, const char *source);
/* Writes what has been noted now, and not a moment later. */
void history_save(History *history);

/* The time stays 0 if nothing has happened yet. */
bool history_read(const char *state_dir, Outcome *outcome, GError **error);
void outcome_clear(Outcome *outcome);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Outcome, outcome_clear)
