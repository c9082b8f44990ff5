#include "player/picture/workers.h"

#include "base/cleanup.h"
#include "base/time-slice.h"

/* Beyond this many threads, the memory is the limit. */
#define MAX_THREADS 4

struct Workers {
    GPtrArray *threads;

    GMutex lock;
    GCond begun, ended;
    PartCallback callback;
    void *data;
    unsigned count, next, unfinished;
    bool is_closed;
};

/* It is called with the lock held. */
static void do_parts(Workers *workers) {
    while (workers->next < workers->count) {
        unsigned part = workers->next++;
        g_mutex_unlock(&workers->lock);
        workers->callback(workers->data, part);
        g_mutex_lock(&workers->lock);
        if (--workers->unfinished == 0)
            g_cond_signal(&workers->ended);
    }
}

static void *work(void *data) {
    Workers *workers = data;
    time_slice_set(TIME_SLICE_LONG);
    LOCK_BLOCK(&workers->lock);
    for (do_parts(workers); !workers->is_closed; do_parts(workers))
        g_cond_wait(&workers->begun, &workers->lock);
    return NULL;
}

Workers *workers_new(void) {
    Workers *workers = g_new0(Workers, 1);
    workers->threads = g_ptr_array_new();
    g_mutex_init(&workers->lock);
    g_cond_init(&workers->begun);
    g_cond_init(&workers->ended);
    for (unsigned i = 1; i < MIN(g_get_num_processors(), MAX_THREADS); i++)
        g_ptr_array_add(workers->threads, g_thread_new("worker", work, workers));
    return workers;
}

void workers_free(Workers *workers) {
    g_mutex_lock(&workers->lock);
    workers->is_closed = true;
    g_cond_broadcast(&workers->begun);
    g_mutex_unlock(&workers->lock);
    for (unsigned i = 0; i < workers->threads->len; i++)
        g_thread_join(workers->threads->pdata[i]);
    g_ptr_array_unref(workers->threads);
    g_mutex_clear(&workers->lock);
    g_cond_clear(&workers->begun);
    g_cond_clear(&workers->ended);
    g_free(workers);
}

void workers_run(Workers *workers, unsigned count, PartCallback callback, void *data) {
    LOCK_BLOCK(&workers->lock);
    workers->callback = callback;
    workers->data = data;
    workers->count = workers->unfinished = count;
    workers->next = 0;
    if (count > 1)
        g_cond_broadcast(&workers->begun);
    do_parts(workers);
    while (workers->unfinished > 0)
        g_cond_wait(&workers->ended, &workers->lock);
}
