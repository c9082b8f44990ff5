/* Preloaded into GNOME Network Displays. Version 0.96 starts libpulse's thread and then connects
 * without its lock, and so aborts now and then. This starts the thread after the connection. */
#include <dlfcn.h>
#include <stdbool.h>

#define EXPORTED __attribute__((visibility("default")))

EXPORTED int pa_threaded_mainloop_start(void *loop);
EXPORTED int pa_context_connect(void *context, const char *server, int flags, const void *spawn);

static void *first_loop;
static bool has_connected;

int pa_threaded_mainloop_start(void *loop) {
    int (*start)(void *) = dlsym(RTLD_NEXT, __func__);
    if (has_connected)
        return start(loop);
    first_loop = loop;
    return 0;
}

int pa_context_connect(void *context, const char *server, int flags, const void *spawn) {
    int (*connect)(void *, const char *, int, const void *) = dlsym(RTLD_NEXT, __func__);
    int result = connect(context, server, flags, spawn);
    bool has_waiting_thread = first_loop && !has_connected;
    has_connected = true;
    if (has_waiting_thread)
        pa_threaded_mainloop_start(first_loop);
    return result;
}
