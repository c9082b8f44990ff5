/* What a daemon that dies would leave behind on the adapter. It keeps a record in the service's
 * runtime directory, from which mirasink-restore undoes that. */
#pragma once

#include <net/if.h>
#include <stdbool.h>

/* A plain value; all zero if there would be nothing. */
typedef struct {
    char advertised[IF_NAMESIZE]; /* the interface on which wpa_supplicant speaks for the sink */
    char added[IF_NAMESIZE];      /* the one that we have given to wpa_supplicant */
    int awake;                    /* the index of the one whose power saving we have turned off */
} Leftovers;

/* Writes the record if it differs from the one noted before, which it then replaces. */
void leftovers_note(Leftovers *noted, const Leftovers *now);
/* Blocks, and is for mirasink-restore. */
void leftovers_remove(void);
