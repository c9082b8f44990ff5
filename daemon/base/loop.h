/* Timers and descriptor watches on the default sd-event loop. Use them only on the loop's
 * thread. */
#pragma once

#include <stdint.h>
#include <sys/epoll.h>

#include "base/cleanup.h"
#include "base/usec.h"

typedef void (*LoopCallback)(void *data);

/* The process's event loop. SIGINT and SIGTERM call on_stop; SIGPIPE is ignored; systemd's watchdog
 * is fed. Call it before any thread starts, since threads inherit the signal mask. */
sd_event *loop_new(LoopCallback on_stop, void *data);

/* A one-shot timer on the loop. It must not move in memory, and its callback may deinit it. */
typedef struct {
    sd_event_source *source;
    LoopCallback callback;
    void *data;
} Timer;

void timer_init(Timer *timer, LoopCallback callback, void *data);
void timer_deinit(Timer *timer);
/* Replaces the deadline, which is an instant as from usec_now. 0 means as soon as possible, and
 * USEC_NEVER stops the timer. */
void timer_set(Timer *timer, Usec deadline);

/* Calls back while a descriptor, which it does not own, is ready. Like a Timer, it must not move in
 * memory, and its callback may deinit it. */
typedef struct {
    sd_event_source *source;
    LoopCallback callback;
    void *data;
} Watch;

void watch_init(Watch *watch, int fd, uint32_t events, LoopCallback callback, void *data);
void watch_deinit(Watch *watch);
void watch_set_events(Watch *watch, uint32_t events);
