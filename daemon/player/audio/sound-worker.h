/* The one thread that opens, asks and closes sound devices. Any of those calls may wait for a sound
 * server for ever, and the main thread must go on with the picture. Jobs run in order, so a device
 * is closed before it is opened again. Call these functions on the main thread. */
#pragma once

#include "base/loop.h"

typedef struct {
    /* On the worker's thread. */
    void (*run)(void *work);
    /* On either thread, once the job is both over and released. */
    void (*free)(void *work);

    /* These are on the main thread, may be NULL, and may release the job. The second comes at most
     * once, when the worker has stood still for the job's patience. */
    void (*finished)(void *data);
    void (*stalled)(void *data);
} SoundJobCalls;

typedef struct SoundJob SoundJob;

/* The job owns `work`, which the caller must not touch until it has finished. */
SoundJob *sound_job_start(const SoundJobCalls *calls, void *work, Usec patience, void *data);
/* No callback follows. A job that has not begun never will. */
void sound_job_release(SoundJob *job);
/* For a job whose end no one awaits. */
void sound_worker_run(void (*run)(void *work), void *work);
/* Before the process exits. Returns false if the worker stands still, and may yet use anything. */
bool sound_worker_stop(void);
