/* Sends a script's events to the source. If the source has selected no device that could carry
 * them, one is offered for the rest of the session, as if it had been plugged in. */
#pragma once

#include "sink/input/script.h"
#include "sink/sink.h"

/* Comes from the loop, once, with NULL when all has been sent. It may free the runner. */
typedef void (*ScriptCallback)(void *data, const Failure *failure);

typedef struct ScriptRunner ScriptRunner;

ScriptRunner *script_runner_new(Sink *sink, const Script *script, ScriptCallback callback,
                                void *data);
void script_runner_free(ScriptRunner *runner);
