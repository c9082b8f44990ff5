/* A slow machine must not be taken for a server that hangs. So the worker stands still only while
 * it has a job and uses no processor time. */
#include "player/audio/sound-worker.h"

#include <pthread.h>
#include <sys/eventfd.h>

#include "base/time-slice.h"

#define WATCH_INTERVAL MSEC(50)
#define EXIT_PATIENCE SECONDS(1)

struct SoundJob {
    SoundJobCalls calls;
    void *work, *data;
    OwnedFd finished;

    /* The main thread's. */
    Usec patience;
    Watch watch;
    Timer timer;
};

static struct {
    GAsyncQueue *jobs; /* NULL until the first */
    pthread_t thread;
    int unfinished; /* atomic */
    Usec used, still_since;
} worker;

/* Ends the thread. */
static SoundJob last_job;

static void free_job(void *data) {
    SoundJob *job = data;
    if (job->calls.free)
        job->calls.free(job->work);
    fd_close(&job->finished);
}

static void *work_off(void *unused) {
    time_slice_set(TIME_SLICE_SHORT);
    for (SoundJob *job; (job = g_async_queue_pop(worker.jobs)) != &last_job;) {
        job->calls.run(job->work);
        eventfd_write(job->finished, 1);
        g_atomic_rc_box_release_full(job, free_job);
        g_atomic_int_add(&worker.unfinished, -1);
    }
    return NULL;
}

/* It sees progress only when it is called. */
static Usec measure_stillness(void) {
    clockid_t clock = 0;
    pthread_getcpuclockid(worker.thread, &clock);
    Usec used = usec_on_clock(clock);
    if (used != worker.used || g_atomic_int_get(&worker.unfinished) == 0)
        worker.still_since = usec_now();
    worker.used = used;
    return usec_now() - worker.still_since;
}

static void queue_job(SoundJob *job) {
    if (!worker.jobs) {
        worker.jobs = g_async_queue_new();
        if (pthread_create(&worker.thread, NULL, work_off, NULL) != 0)
            g_error("there is no room for a thread");
    }
    measure_stillness();
    g_atomic_int_inc(&worker.unfinished);
    g_async_queue_push(worker.jobs, job);
}

static void on_finished(void *data) {
    SoundJob *job = data;
    watch_deinit(&job->watch);
    timer_set(&job->timer, USEC_NEVER);
    if (job->calls.finished)
        job->calls.finished(job->data);
}

static void on_timer(void *data) {
    SoundJob *job = data;
    if (measure_stillness() < job->patience)
        timer_set(&job->timer, usec_now() + WATCH_INTERVAL);
    else if (job->calls.stalled)
        job->calls.stalled(job->data);
}

SoundJob *sound_job_start(const SoundJobCalls *calls, void *work, Usec patience, void *data) {
    SoundJob *job = g_atomic_rc_box_new(SoundJob);
    *job = (SoundJob){.calls = *calls,
                      .work = work,
                      .data = data,
                      .finished = eventfd(0, EFD_CLOEXEC),
                      .patience = patience};
    watch_init(&job->watch, job->finished, EPOLLIN, on_finished, job);
    timer_init(&job->timer, on_timer, job);
    timer_set(&job->timer, 0);
    queue_job(g_atomic_rc_box_acquire(job));
    return job;
}

void sound_job_release(SoundJob *job) {
    watch_deinit(&job->watch);
    timer_deinit(&job->timer);
    if (g_async_queue_remove(worker.jobs, job)) {
        g_atomic_int_add(&worker.unfinished, -1);
        g_atomic_rc_box_release_full(job, free_job);
    }
    g_atomic_rc_box_release_full(job, free_job);
}

void sound_worker_run(void (*run)(void *work), void *work) {
    SoundJob *job = g_atomic_rc_box_new(SoundJob);
    *job = (SoundJob){.calls = {.run = run}, .work = work, .finished = -1};
    queue_job(job);
}

bool sound_worker_stop(void) {
    if (!worker.jobs)
        return true;
    while (g_atomic_int_get(&worker.unfinished) > 0) {
        if (measure_stillness() > EXIT_PATIENCE)
            return false;
        g_usleep(MSEC(1));
    }
    g_async_queue_push(worker.jobs, &last_job);
    pthread_join(worker.thread, NULL);
    g_clear_pointer(&worker.jobs, g_async_queue_unref);
    return true;
}
