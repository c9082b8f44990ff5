/* A record of what a hand-over has taken away, which outlives a crash. Its writer keeps it locked.
 * mirasink-restore waits for that lock, and restores what a record that is still there lists. */
#pragma once

#include "base/cleanup.h"

/* Where that program is, from the folder of the others. */
#define HANDOVER_RESTORER "../libexec/mirasink-restore"

/* What brings a unit or a media player back. */
typedef enum {
    RESTORE_START,
    RESTORE_CONTINUE,
    RESTORE_PLAY,
    RESTORE_ACTIONS,
} RestoreAction;

typedef struct HandoverRecord HandoverRecord;

/* Makes an empty one, and starts a mirasink-restore for it. Trouble is logged. */
HandoverRecord *handover_record_new(bool of_system);
/* Call it before the unit or the media player is told to give way. */
void handover_record_add(HandoverRecord *record, RestoreAction action, const char *name);
/* Unless all has been restored, that is now left to mirasink-restore. */
void handover_record_free(HandoverRecord *record, bool is_restored);

/* The paths of this user's records for that bus, as a new list. */
char **handover_record_list(bool of_system);
/* Starts a mirasink-restore for each of those, in case a crash has taken theirs too. */
void handover_record_recover(bool of_system);

/* Returns false if the bus could not be reached. */
typedef bool (*RestoreCallback)(bool of_system, RestoreAction action, const char *name);
/* Blocks until the record's writer has let go of it, and then calls back for each entry. Returns
 * whether the record is done with, in which case it has been removed. */
bool handover_record_replay(const char *path, RestoreCallback callback);
