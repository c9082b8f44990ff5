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
    sd_bus *bus;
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
    *watch = (SleepWatch){changed, data, .lock = -1};
    timer_init(&watch->release, release_lock, watch);
    if (sd_bus_open_system(&watch->bus) < 0)
        return watch;
    sd_bus_set_close_on_exit(watch->bus, false);
    sd_bus_attach_event(watch->bus, NULL, SD_EVENT_PRIORITY_NORMAL);
    watch->logind = bus_client_new(watch->bus, LOGIND, watch);
    bus_client_subscribe(watch->logind, LOGIND_PATH, MANAGER, "PrepareForSleep", on_prepare);
    take_lock(watch);
    return watch;
}

void sleep_watch_free(SleepWatch *watch) {
    timer_deinit(&watch->release);
    fd_close(&watch->lock);
    sd_bus_slot_unref(watch->question);
    g_clear_pointer(&watch->logind, bus_client_free);
    sd_bus_close_unref(watch->bus);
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
