/* Remembers each decoder's speed in the user's cache folder, for as long as the machine, its
 * software and the processor quota stay the same. */
#pragma once

#include <stdbool.h>

/* Pictures a second at 1080p, or 0 if none is remembered. */
unsigned speed_cache_get(const char *decoder);
/* A folder that cannot be written means only that the decoder is timed again. */
void speed_cache_set(const char *decoder, unsigned speed);

/* Whether a control group limits this process's share of the processor. */
bool speed_cache_has_quota(void);
