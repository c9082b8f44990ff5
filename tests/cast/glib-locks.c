/* Preloaded, it shows ThreadSanitizer the locks that GLib makes of futexes. */
#include <dlfcn.h>
#include <glib.h>

#define NEXT(function) \
    static __typeof__(&(function)) next; \
    if (!next) \
    next = (__typeof__(next))dlsym(RTLD_NEXT, #function)

/* Programs that are not built for it inherit the preload. */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
void __tsan_acquire(void *address) __attribute__((weak));
void __tsan_release(void *address) __attribute__((weak));
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void tell(void (*sanitizer)(void *), GMutex *mutex) {
    if (sanitizer)
        sanitizer(mutex);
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
