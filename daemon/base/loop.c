/* sd-event fails here only when the kernel is out of memory or descriptors. That aborts the
 * process, as a failed allocation does in GLib. */
#include "base/loop.h"

#include <signal.h>

static struct {
    LoopCallback callback;
    void *data;
} stop_handler;

static void require(int result) {
    if (result < 0)
        g_error("the event loop failed: %s", g_strerror(-result));
}

static sd_event *default_loop(void) {
    sd_event *loop = NULL;
    require(sd_event_default(&loop));
    return loop;
}

static int on_signal(sd_event_source *source, const struct signalfd_siginfo *info, void *data) {
    stop_handler.callback(stop_handler.data);
    return 0;
}

sd_event *loop_new(LoopCallback on_stop, void *data) {
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGINT);
    sigaddset(&blocked, SIGTERM);
    sigprocmask(SIG_BLOCK, &blocked, NULL);
    signal(SIGPIPE, SIG_IGN);

    stop_handler.callback = on_stop;
    stop_handler.data = data;
    sd_event *loop = default_loop();
    require(sd_event_add_signal(loop, NULL, SIGINT, on_signal, NULL));
    require(sd_event_add_signal(loop, NULL, SIGTERM, on_signal, NULL));
    require(sd_event_set_watchdog(loop, true));
    return loop;
}

static int on_time(sd_event_source *source, uint64_t now, void *data) {
    Timer *timer = data;
    timer->callback(timer->data);
    return 0;
}

void timer_init(Timer *timer, LoopCallback callback, void *data) {
    g_autoptr(sd_event) loop = default_loop();
    *timer = (Timer){.callback = callback, .data = data};
    if (sd_event_get_state(loop) != SD_EVENT_FINISHED)
        require(sd_event_add_time(loop, &timer->source, CLOCK_MONOTONIC, UINT64_MAX, MSEC(1),
                                  on_time, timer));
}

void timer_deinit(Timer *timer) {
    g_clear_pointer(&timer->source, sd_event_source_disable_unref);
}

/* Code that cleans up after the loop has ended still sets timers, which sd-event would refuse. */
static bool has_finished(sd_event_source *source) {
    return !source || sd_event_get_state(sd_event_source_get_event(source)) == SD_EVENT_FINISHED;
}

void timer_set(Timer *timer, Usec deadline) {
    if (has_finished(timer->source))
        return;
    if (deadline != USEC_NEVER)
        require(sd_event_source_set_time(timer->source, (uint64_t)MAX(deadline, 0)));
    require(sd_event_source_set_enabled(timer->source,
                                        deadline == USEC_NEVER ? SD_EVENT_OFF : SD_EVENT_ONESHOT));
}

static int on_ready(sd_event_source *source, int fd, uint32_t events, void *data) {
    Watch *watch = data;
    watch->callback(watch->data);
    return 0;
}

void watch_init(Watch *watch, int fd, uint32_t events, LoopCallback callback, void *data) {
    g_autoptr(sd_event) loop = default_loop();
    *watch = (Watch){.callback = callback, .data = data};
    require(sd_event_add_io(loop, &watch->source, fd, events, on_ready, watch));
}

void watch_deinit(Watch *watch) {
    g_clear_pointer(&watch->source, sd_event_source_disable_unref);
}

void watch_set_events(Watch *watch, uint32_t events) {
    if (!has_finished(watch->source))
        require(sd_event_source_set_io_events(watch->source, events));
}
