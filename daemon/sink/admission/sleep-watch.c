#include "sink/admission/sleep-watch.h"

#include <fcntl.h>

#include "base/bus-client.h"
#include "base/log.h"

#define LOGIND "org.freedesktop.login1"
#define LOGIND_PATH "/org/freedesktop/login1"
#define MANAGER "org.freedesktop.login1.Manager"
/* For wpa_supplicant to act on our last calls, and tell the peer. */
#define LAST_WORDS_TIME MSEC(250)

struct SleepWatch {
    LoopCallback changed;
    void *data;
    sd_bus *bus; /* `logind` holds a reference */
    BusClient *logind;
    sd_bus_slot *question;
    OwnedFd lock;
    Timer release;
    bool is_asleep, is_allowed;
};

static int on_lock(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    SleepWatch *watch = data;
    int fd = -1;
    g_clear_pointer(&watch->question, sd_bus_slot_unref);
    const sd_bus_error *error = sd_bus_message_get_error(reply);
    if (error)
        log_debug("logind will not wait for us before a suspend: %s", error->name);
    else if (sd_bus_message_read(reply, "h", &fd) > 0 && !watch->is_asleep && watch->lock < 0)
        watch->lock = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    return 0;
}

static void take_lock(SleepWatch *watch) {
    g_clear_pointer(&watch->question, sd_bus_slot_unref);
    sd_bus_call_method_async(watch->bus, &watch->question, LOGIND, LOGIND_PATH, MANAGER, "Inhibit",
                             on_lock, watch, "ssss", "sleep", "mirasink", "To end a cast first",
                             "delay");
}

static void release_lock(void *data) {
    SleepWatch *watch = data;
    fd_close(&watch->lock);
}

static void on_prepare(void *data, const char *path, const char *member, GVariant *arguments) {
    SleepWatch *watch = data;
    gboolean is_asleep = FALSE;
    if (g_variant_is_of_type(arguments, G_VARIANT_TYPE("(b)")))
        g_variant_get(arguments, "(b)", &is_asleep);
    log_info("%s", is_asleep ? "the machine is going to sleep" : "the machine has woken");
    watch->is_asleep = is_asleep;
    watch->is_allowed = false;
    timer_set(&watch->release, USEC_NEVER);
    if (!is_asleep && watch->lock < 0)
        take_lock(watch);
    watch->changed(watch->data);
}

SleepWatch *sleep_watch_new(LoopCallback changed, void *data) {
    SleepWatch *watch = g_new(SleepWatch, 1);
    *watch = (SleepWatch){.changed = changed, .data = data, .lock = -1};
    timer_init(&watch->release, release_lock, watch);
    return watch;
}

void sleep_watch_use_bus(SleepWatch *watch, sd_bus *bus) {
    g_clear_pointer(&watch->question, sd_bus_slot_unref);
    g_clear_pointer(&watch->logind, bus_client_free);
    watch->bus = bus;
    if (!bus)
        return;
    watch->logind = bus_client_new(bus, LOGIND, watch);
    bus_client_subscribe(watch->logind, LOGIND_PATH, MANAGER, "PrepareForSleep", on_prepare);
    take_lock(watch);
}

void sleep_watch_free(SleepWatch *watch) {
    sleep_watch_use_bus(watch, NULL);
    timer_deinit(&watch->release);
    fd_close(&watch->lock);
    g_free(watch);
}

bool sleep_watch_is_asleep(const SleepWatch *watch) {
    return watch->is_asleep;
}

void sleep_watch_allow(SleepWatch *watch) {
    if (watch->is_asleep && !watch->is_allowed)
        timer_set(&watch->release, usec_now() + LAST_WORDS_TIME);
    watch->is_allowed = watch->is_asleep;
}
