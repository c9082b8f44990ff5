/* Bounds how often something happens, second by second. It has no clock. */
#pragma once

#include <stdbool.h>

#include "base/usec.h"

/* All zero is the initial state. A second begins with the first event after the last has ended. */
typedef struct {
    Usec second_ends;
    unsigned count;
} Rate;

/* Counts one event, unless this second has had its limit already. */
static inline bool rate_allows(Rate *rate, unsigned per_second, Usec now) {
    if (now >= rate->second_ends)
        *rate = (Rate){.second_ends = now + SECONDS(1)};
    bool allows = rate->count < per_second;
    rate->count += allows;
    return allows;
}
