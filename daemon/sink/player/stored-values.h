/* Finds the value that `mirasinkctl set` has stored and with which no player starts, and has the
 * configuration ignore it. Values from the administrator's file or the flags are never touched. */
#pragma once

#include "sink/config/config.h"

/* All zero while no search is under way. */
typedef struct {
    GPtrArray *suspects; /* configuration keys */
    unsigned attempts;
} CulpritSearch;

/* Takes the failure of a player that has refused its settings, or died of them. Returns whether the
 * configuration has changed, so that another player is worth trying. */
bool stored_values_try_without(CulpritSearch *search, Config *config, const Failure *failure);
/* Ends the search. What is being ignored stays so. */
void stored_values_end_search(CulpritSearch *search);
