/* Teaches g_autoptr about sd-bus and sd-event, and g_auto about file descriptors. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <systemd/sd-bus.h>
#include <systemd/sd-event.h>
#include <systemd/sd-login.h>
#include <unistd.h>

/* A descriptor that its holder must close; negative when there is none. */
typedef int OwnedFd;

static inline void fd_close(OwnedFd *fd) {
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

/* sd_bus_message_unref as a GDestroyNotify. */
static inline void bus_message_release(void *message) {
    sd_bus_message_unref(message);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(OwnedFd, fd_close)
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(sd_bus_error, sd_bus_error_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(sd_bus, sd_bus_flush_close_unref)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(sd_bus_message, sd_bus_message_unref)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(sd_login_monitor, sd_login_monitor_unref)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(sd_event, sd_event_unref)

/* Holds the mutex until the end of the block. */
#define LOCK_BLOCK(mutex) G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(mutex)
