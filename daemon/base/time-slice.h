#pragma once

#include "base/usec.h"

/* For a thread that does little and should do it at once, and for one that works long. */
#define TIME_SLICE_SHORT 100
#define TIME_SLICE_LONG MSEC(10)

/* Sets the calling thread's turn on a processor. Threads that it starts inherit it. */
void time_slice_set(Usec length);
