#pragma once

#include "base/cleanup.h"
#include "source/options.h"

/* Called once, with NULL after a clean teardown. */
typedef void (*DialogueCallback)(void *data, const char *failure);

typedef struct Dialogue Dialogue;

/* Runs one session over a sink's connection, which it takes. */
Dialogue *dialogue_new(OwnedFd connection, const SourceOptions *options, DialogueCallback callback,
                       void *data);
void dialogue_free(Dialogue *dialogue);

/* Asks the sink to tear the session down. */
void dialogue_end(Dialogue *dialogue);
