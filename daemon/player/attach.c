/* It asks again whenever the answer may have changed: when the daemon starts, when another player
 * goes, and when a user comes to the screen. It never starts the daemon. */
#include "player/attach.h"

#include <fcntl.h>

#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/log.h"
#include "base/loop.h"

struct Attacher {
    AttachCallback callback;
    void *data;
    sd_bus *bus;
    BusClient *daemon;
    sd_login_monitor *seats;
    Watch seat_watch;
    Timer timer;
    sd_bus_slot *question;
    bool ask_again;
    char *logged;
};

static int on_answer(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Attacher *attacher = data;
    const sd_bus_error *error = sd_bus_message_get_error(reply);
    int socket = -1;
    g_clear_pointer(&attacher->question, sd_bus_slot_unref);
    if (!error && sd_bus_message_read(reply, "h", &socket) > 0) {
        attacher->callback(attacher->data, fcntl(socket, F_DUPFD_CLOEXEC, 0));
        return 0;
    }
    const char *cause =
        sd_bus_error_has_names(error, SD_BUS_ERROR_NAME_HAS_NO_OWNER, SD_BUS_ERROR_SERVICE_UNKNOWN)
            ? "mirasinkd is not running"
        : error ? error->message
                : "the answer makes no sense";
    if (g_strcmp0(cause, attacher->logged) != 0)
        log_info("waiting to attach: %s", cause);
    g_free(attacher->logged);
    attacher->logged = g_strdup(cause);
    if (attacher->ask_again)
        timer_set(&attacher->timer, 0);
    return 0;
}

static void ask(void *data) {
    Attacher *attacher = data;
    g_autoptr(sd_bus_message) call = NULL;
    attacher->ask_again = attacher->question != NULL;
    if (attacher->question)
        return;
    if (!attacher->bus ||
        sd_bus_message_new_method_call(attacher->bus, &call, BUS_NAME, BUS_SINK_PATH,
                                       BUS_SINK_INTERFACE, "AttachPlayer") < 0 ||
        sd_bus_message_set_auto_start(call, false) < 0 ||
        sd_bus_call_async(attacher->bus, &attacher->question, call, on_answer, attacher, 0) < 0)
        attacher->callback(attacher->data, -1);
}

static void on_daemon_signal(void *data, const char *path, const char *member,
                             GVariant *arguments) {
    Attacher *attacher = data;
    timer_set(&attacher->timer, 0);
}

/* The question then fails, which ends the player, and its unit starts another. */
static int on_disconnected(sd_bus_message *message, void *data, sd_bus_error *unused) {
    Attacher *attacher = data;
    timer_set(&attacher->timer, 0);
    return 0;
}

static void on_seat_changed(void *data) {
    Attacher *attacher = data;
    sd_login_monitor_flush(attacher->seats);
    timer_set(&attacher->timer, 0);
}

Attacher *attacher_new(bool system_bus, AttachCallback callback, void *data) {
    Attacher *attacher = g_new(Attacher, 1);
    *attacher = (Attacher){.callback = callback, .data = data};
    timer_init(&attacher->timer, ask, attacher);
    timer_set(&attacher->timer, 0);
    if ((system_bus ? sd_bus_open_system(&attacher->bus) : sd_bus_open_user(&attacher->bus)) < 0)
        return attacher;
    bus_attach(attacher->bus, on_disconnected, attacher);
    attacher->daemon = bus_client_new(attacher->bus, BUS_NAME, attacher);
    bus_client_watch_owner(attacher->daemon, on_daemon_signal);
    bus_client_subscribe(attacher->daemon, BUS_SINK_PATH, BUS_PROPERTIES, "PropertiesChanged",
                         on_daemon_signal);
    if (sd_login_monitor_new("seat", &attacher->seats) >= 0)
        watch_init(&attacher->seat_watch, sd_login_monitor_get_fd(attacher->seats), EPOLLIN,
                   on_seat_changed, attacher);
    return attacher;
}

void attacher_free(Attacher *attacher) {
    timer_deinit(&attacher->timer);
    watch_deinit(&attacher->seat_watch);
    sd_login_monitor_unref(attacher->seats);
    sd_bus_slot_unref(attacher->question);
    g_clear_pointer(&attacher->daemon, bus_client_free);
    sd_bus_close_unref(attacher->bus);
    g_free(attacher->logged);
    g_free(attacher);
}
