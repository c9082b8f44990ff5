/* Preloaded, it shows ThreadSanitizer the locks and queues that GLib makes of futexes and atomics.
 */
#include <dlfcn.h>
#include <glib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define NEXT(function) \
    static __typeof__(&(function)) next; \
    if (!next) \
    next = (__typeof__(next))dlsym(RTLD_NEXT, #function)

/* Programs that are not built for it inherit the preload. */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
void __tsan_acquire(void *address) __attribute__((weak));
void __tsan_release(void *address) __attribute__((weak));
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void tell(void (*sanitizer)(void *), void *address) {
    if (sanitizer)
        sanitizer(address);
}

void g_mutex_lock(GMutex *mutex) {
    NEXT(g_mutex_lock);
    next(mutex);
    tell(__tsan_acquire, mutex);
}

void g_mutex_unlock(GMutex *mutex) {
    NEXT(g_mutex_unlock);
    tell(__tsan_release, mutex);
    next(mutex);
}

void g_cond_wait(GCond *cond, GMutex *mutex) {
    NEXT(g_cond_wait);
    tell(__tsan_release, mutex);
    next(cond, mutex);
    tell(__tsan_acquire, mutex);
}

gboolean g_cond_wait_until(GCond *cond, GMutex *mutex, gint64 end_time) {
    NEXT(g_cond_wait_until);
    tell(__tsan_release, mutex);
    gboolean was_signalled = next(cond, mutex, end_time);
    tell(__tsan_acquire, mutex);
    return was_signalled;
}

void g_async_queue_push(GAsyncQueue *queue, gpointer data) {
    NEXT(g_async_queue_push);
    tell(__tsan_release, data);
    next(queue, data);
}

gpointer g_async_queue_pop(GAsyncQueue *queue) {
    NEXT(g_async_queue_pop);
    gpointer data = next(queue);
    tell(__tsan_acquire, data);
    return data;
}

static _Thread_local GDestroyNotify clear_box;

static void acquire_and_clear(void *block) {
    tell(__tsan_acquire, block);
    clear_box(block);
}

void g_atomic_rc_box_release_full(gpointer mem_block, GDestroyNotify clear_func) {
    NEXT(g_atomic_rc_box_release_full);
    tell(__tsan_release, mem_block);
    clear_box = clear_func;
    next(mem_block, clear_func ? acquire_and_clear : NULL);
}

/* The C library's own does not go through the `write` that the sanitizer watches. */
int eventfd_write(int fd, eventfd_t value) {
    return write(fd, &value, sizeof value) == sizeof value ? 0 : -1;
}
