/* Sets a thread's time slice. From Linux 6.12, a thread that wakes preempts one with a longer time
 * slice, and neither's share of the processor changes. So a key press need not wait for the
 * decoder. This takes no privilege, and older kernels ignore it. */
#pragma once

#include "base/usec.h"

/* In microseconds. The short one suits a thread that does little and must do it at once, and the
 * long one a thread that computes for long. */
#define TIME_SLICE_SHORT 100
#define TIME_SLICE_LONG MSEC(10)

/* Applies to the calling thread. Threads that it starts inherit the time slice. */
void time_slice_set(Usec length);
