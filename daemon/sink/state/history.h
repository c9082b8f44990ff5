/* How the last session or pairing ended, kept for the doctor. It holds no device's name. */
#pragma once

#include "sink/state/store.h"

/* It owns its strings, which are set together with the time. */
typedef struct {
    int64_t time; /* seconds since 1970 */
    bool failed;
    char *stage, *code, *cause, *remedy;
    char *source; /* its software and its mode, or empty */
    /* The last session's, from transcript_export, with the stage and code of that session's end. A
     * pairing may have failed since. All three are NULL if there is none. */
    char **exchange;
    char *exchange_stage, *exchange_code;
} Outcome;

/* Must not move in memory. */
typedef struct {
    Store *store;
    Outcome last;
    bool is_unsaved;
    Usec saved_at; /* or 0 */
    Timer save;
} History;

void history_init(History *history, Store *store);
void history_deinit(History *history);
/* The failure is NULL for a clean teardown. The exchange is NULL if there was no session. */
void history_note(History *history, const Failure *failure, const char *source, char **exchange);
/* Writes what has been noted at once, without the usual delay. */
void history_save(History *history);
/* The same, unless it has written within that delay. */
void history_save_sparingly(History *history);

/* The time stays 0 if nothing has happened yet. It waits for a write that is under way. */
bool history_read(const char *state_dir, Outcome *outcome, GError **error);
void outcome_clear(Outcome *outcome);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Outcome, outcome_clear)
