#include "sink/api/bus-connection.h"

#include <errno.h>
#include <sys/socket.h>

#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/error.h"
#include "base/log.h"

#define FIRST_ANSWER_TIMEOUT SECONDS(25)
#define RETRY_DELAY SECONDS(1)
/* sd-bus asks for 8 MiB, which would count against the service's memory limit. */
#define SEND_BUFFER_SIZE (256 << 10)

static const char *kind_of(const BusConnection *connection) {
    return connection->is_system ? "system" : "session";
}

/* The connection cannot be closed from within its own callbacks. */
static void give_up(BusConnection *connection, const char *why) {
    connection->loss = why;
    timer_set(&connection->timer, 0);
}

static int on_disconnected(sd_bus_message *message, void *connection, sd_bus_error *unused) {
    give_up(connection, "has gone");
    return 0;
}

/* As sd_bus_open_system, but with BusGuard in the place of sd-bus's check for root. */
static int open_guarded(BusConnection *connection) {
    const char *address = g_getenv("DBUS_SYSTEM_BUS_ADDRESS");
    int result = sd_bus_new(&connection->bus);
    if (result < 0)
        return result;
    sd_bus_set_bus_client(connection->bus, true);
    sd_bus_set_trusted(connection->bus, true);
    result = sd_bus_set_address(connection->bus,
                                address ? address : "unix:path=/run/dbus/system_bus_socket");
    if (result >= 0)
        result = sd_bus_start(connection->bus);
    if (result >= 0)
        connection->guard = bus_guard_new(connection->bus);
    return result;
}

static int open_bus(BusConnection *connection) {
    int result =
        connection->is_system ? open_guarded(connection) : sd_bus_open_user(&connection->bus);
    if (result < 0)
        return result;
    sd_bus *bus = connection->bus;
    setsockopt(sd_bus_get_fd(bus), SOL_SOCKET, SO_SNDBUF, &(int){SEND_BUFFER_SIZE}, sizeof(int));
    result = sd_bus_add_object_manager(bus, NULL, BUS_SINK_PATH);
    return result < 0 ? result : bus_attach(bus, on_disconnected, connection);
}

static void publish(BusConnection *connection) {
    connection->is_published = true;
    connection->publish(connection->data);
}

static void withdraw(BusConnection *connection) {
    if (connection->is_published)
        connection->withdraw(connection->data);
    connection->is_published = false;
    g_clear_pointer(&connection->question, sd_bus_slot_unref);
    g_clear_pointer(&connection->guard, bus_guard_free);
}

static int on_name(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    BusConnection *connection = data;
    if (sd_bus_message_is_method_error(reply, NULL))
        give_up(connection, "refuses the name " BUS_NAME);
    else
        log_info("D-Bus: back on the %s bus", kind_of(connection));
    return 0;
}

/* It queues for the name, since a bus that has stood still may not have seen the last connection
 * close yet. */
static int on_first_answer(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    BusConnection *connection = data;
    g_clear_pointer(&connection->question, sd_bus_slot_unref);
    if (sd_bus_message_is_method_error(reply, NULL)) {
        give_up(connection, "does not answer");
        return 0;
    }
    publish(connection);
    if (sd_bus_request_name_async(connection->bus, &connection->question, BUS_NAME,
                                  SD_BUS_NAME_QUEUE, on_name, connection) < 0)
        give_up(connection, "has gone");
    return 0;
}

static bool start_returning(BusConnection *connection) {
    return open_bus(connection) >= 0 &&
           sd_bus_call_method_async(connection->bus, &connection->question, BUS_BROKER,
                                    BUS_BROKER_PATH, BUS_BROKER, "GetId", on_first_answer,
                                    connection, "") >= 0;
}

static void on_timer(void *data) {
    BusConnection *connection = data;
    if (!connection->bus && start_returning(connection))
        return;
    if (connection->is_published)
        log_warning("D-Bus: the %s bus %s; casts go on, and the sink returns to it when it can",
                    kind_of(connection), connection->loss);
    withdraw(connection);
    g_clear_pointer(&connection->bus, sd_bus_close_unref);
    timer_set(&connection->timer, usec_now() + RETRY_DELAY);
}

static int wait_until_ready(sd_bus *bus) {
    Usec deadline = usec_now() + FIRST_ANSWER_TIMEOUT;
    int result = 0;
    while (result >= 0 && sd_bus_is_ready(bus) <= 0)
        result = bus_process_until(bus, deadline);
    return result;
}

bool bus_connection_init(BusConnection *connection, bool is_system, LoopCallback on_publish,
                         LoopCallback on_withdraw, void *data, GError **error) {
    *connection = (BusConnection){
        .is_system = is_system, .publish = on_publish, .withdraw = on_withdraw, .data = data};
    timer_init(&connection->timer, on_timer, connection);
    const char *kind = kind_of(connection);
    int result = open_bus(connection);
    if (result >= 0)
        result = wait_until_ready(connection->bus);
    if (result < 0)
        return error_set(
            error, "D-Bus: cannot reach the %s bus (%s); start it, or choose another with --bus",
            kind, g_strerror(-result));

    publish(connection);
    result = sd_bus_request_name(connection->bus, BUS_NAME, 0);
    if (result == -EEXIST)
        return error_set(error, "D-Bus: another mirasinkd is on the %s bus; stop it first", kind);
    if (result < 0)
        return error_set(error,
                         "D-Bus: may not own " BUS_NAME
                         " on the %s bus (%s); install org.mirasink.conf "
                         "in /usr/share/dbus-1/system.d and run as root, or use --bus session",
                         kind, g_strerror(-result));
    return true;
}

void bus_connection_deinit(BusConnection *connection) {
    withdraw(connection);
    g_clear_pointer(&connection->bus, bus_flush_and_close);
    timer_deinit(&connection->timer);
}

void bus_connection_check_backlog(BusConnection *connection) {
    if (bus_is_congested(connection->bus))
        give_up(connection, "has stopped reading");
}
