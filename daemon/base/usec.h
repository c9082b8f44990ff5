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

static inline Usec usec_on_clock(clockid_t clock) {
    struct timespec time = {0};
    clock_gettime(clock, &time);
    return SECONDS(time.tv_sec) + time.tv_nsec / 1000;
}

/* The processor time that this process has used, on all its threads. */
static inline Usec usec_of_processor(void) {
    return usec_on_clock(CLOCK_PROCESS_CPUTIME_ID);
}

/* The same for the calling thread alone. */
static inline Usec usec_of_thread(void) {
    return usec_on_clock(CLOCK_THREAD_CPUTIME_ID);
}
