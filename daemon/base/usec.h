/* Time is a signed count of microseconds; instants are on CLOCK_MONOTONIC. */
#pragma once

#include <glib.h>
#include <stdint.h>
#include <time.h>

typedef int64_t Usec;

#define USEC_NEVER INT64_MAX
#define MSEC(n) (1000 * (Usec)(n))
#define SECONDS(n) (1000000 * (Usec)(n))

static inline Usec usec_now(void) {
    return g_get_monotonic_time();
}

/* The processor time that this process has used, on all its threads. */
static inline Usec usec_of_processor(void) {
    struct timespec used = {0};
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return SECONDS(used.tv_sec) + used.tv_nsec / 1000;
}
