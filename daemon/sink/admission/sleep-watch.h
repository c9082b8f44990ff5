/* Learns from logind that the machine is about to be suspended, and holds that off until the cast
 * and the P2P group have ended. Without logind it does nothing. */
#pragma once

#include <stdbool.h>

#include "base/loop.h"

typedef struct SleepWatch SleepWatch;

/* The callback runs when sleep_watch_is_asleep has changed. */
SleepWatch *sleep_watch_new(LoopCallback changed, void *data);
void sleep_watch_free(SleepWatch *watch);
/* Listens on that connection to the system bus from now on. It may be NULL. */
void sleep_watch_use_bus(SleepWatch *watch, sd_bus *bus);

/* From logind's warning until the resume. */
bool sleep_watch_is_asleep(const SleepWatch *watch);
/* Lets the suspend go on. logind waits 5 s for this at most. */
void sleep_watch_allow(SleepWatch *watch);
