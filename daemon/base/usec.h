/* Time is a signed count of microseconds; instants are on CLOCK_MONOTONIC. */
#pragma once

#include <glib.h>
#include <stdint.h>

typedef int64_t Usec;

#define USEC_NEVER INT64_MAX
#define MSEC(n) ((Usec)(n)*1000)
#define SECONDS(n) ((Usec)(n)*1000000)

static inline Usec usec_now(void) {
    return g_get_monotonic_time();
}
