#include "base/bus-client.h"

#include <errno.h>

#include "base/bus-variant.h"
#include "base/error.h"
#include "base/log.h"
#include "base/loop.h"

/* Far above any burst, such as a signal for each device. */
#define MAX_BACKLOG 2048

struct BusClient {
    sd_bus *bus;
    const char *service;
    void *data;
    GQueue handlers;
    bool takes_addressed_signals;
};

/* Properties that are being read one after another. */
typedef struct {
    char *path;
    const char *interface;
    const char *const *next;
    GVariantDict values;
} Reading;

typedef struct {
    BusClient *client;
    sd_bus_slot *slot;
    const char *method, *reply_type;
    ReplyCallback on_reply;
    SignalCallback on_signal;
    Reading *reading;
    Timer unsent; /* reports a call that could not be sent, from the loop like any other failure */
} Handler;

static Handler *add_handler(BusClient *client, Handler fields) {
    Handler *handler = g_memdup2(&fields, sizeof fields);
    handler->client = client;
    g_queue_push_tail(&client->handlers, handler);
    return handler;
}

static void free_reading(Reading *reading) {
    g_variant_dict_clear(&reading->values);
    g_free(reading->path);
    g_free(reading);
}

static void free_handler(void *data) {
    Handler *handler = data;
    g_clear_pointer(&handler->reading, free_reading);
    sd_bus_slot_unref(handler->slot);
    timer_deinit(&handler->unsent);
    g_free(handler);
}

BusClient *bus_client_new(sd_bus *bus, const char *service, void *data) {
    return g_memdup2(
        &(BusClient){
            .bus = sd_bus_ref(bus), .service = service, .data = data, .handlers = G_QUEUE_INIT},
        sizeof(BusClient));
}

void bus_client_free(BusClient *client) {
    g_queue_clear_full(&client->handlers, free_handler);
    sd_bus_unref(client->bus);
    g_free(client);
}

static void read_next(BusClient *client, Reading *reading, ReplyCallback callback);

static void go_on_reading(BusClient *client, Reading *reading, GVariant *reply,
                          ReplyCallback callback) {
    g_autoptr(GVariant) value = bus_unwrap(reply, "*");
    if (value)
        g_variant_dict_insert_value(&reading->values, *reading->next, value);
    if (*++reading->next) {
        read_next(client, reading, callback);
        return;
    }
    g_autoptr(GVariant) values =
        g_variant_ref_sink(g_variant_new("(@a{sv})", g_variant_dict_end(&reading->values)));
    free_reading(reading);
    callback(client->data, values, NULL);
}

static void finish_call(Handler *handler, GVariant *reply, const sd_bus_error *error) {
    ReplyCallback callback = handler->on_reply;
    BusClient *client = handler->client;
    Reading *reading = g_steal_pointer(&handler->reading);
    if (error)
        log_debug("%s of %s failed: %s", handler->method, client->service, error->message);
    g_queue_remove(&client->handlers, handler);
    free_handler(handler);
    if (reading)
        go_on_reading(client, reading, reply, callback);
    else if (callback)
        callback(client->data, reply, error);
}

static int on_reply(sd_bus_message *message, void *data, sd_bus_error *unused) {
    static const sd_bus_error malformed = {.name = SD_BUS_ERROR_INVALID_SIGNATURE,
                                           .message = "its answer makes no sense"};
    Handler *handler = data;
    const sd_bus_error *error = sd_bus_message_get_error(message);
    g_autoptr(GVariant) reply = error ? NULL : bus_read_arguments(message);
    if (!error && !(reply && g_variant_is_of_type(reply, G_VARIANT_TYPE(handler->reply_type))))
        error = &malformed;
    finish_call(handler, error ? NULL : reply,
                error ? &(sd_bus_error){.name = error->name,
                                        .message = error->message ? error->message : error->name}
                      : NULL);
    return 0;
}

static void on_unsent(void *handler) {
    finish_call(handler, NULL,
                &(sd_bus_error){.name = SD_BUS_ERROR_DISCONNECTED,
                                .message = "the call could not be sent"});
}

void bus_client_call(BusClient *client, const char *path, const char *interface, const char *method,
                     GVariant *arguments, const char *reply_type, ReplyCallback callback) {
    Handler *handler = add_handler(client, (Handler){.method = method,
                                                     .reply_type = reply_type ? reply_type : "r",
                                                     .on_reply = callback});
    g_autoptr(sd_bus_message) call = NULL;
    sd_bus_message_new_method_call(client->bus, &call, client->service, path, interface, method);
    if (bus_append_arguments(call, arguments) < 0 || bus_is_congested(client->bus) ||
        sd_bus_call_async(client->bus, &handler->slot, call, on_reply, handler, 0) < 0) {
        timer_init(&handler->unsent, on_unsent, handler);
        timer_set(&handler->unsent, 0);
    }
}

void bus_client_get_all(BusClient *client, const char *path, const char *interface,
                        ReplyCallback callback) {
    bus_client_call(client, path, BUS_PROPERTIES, "GetAll", g_variant_new("(s)", interface),
                    "(a{sv})", callback);
}

void bus_client_get(BusClient *client, const char *path, const char *interface,
                    const char *property, ReplyCallback callback) {
    bus_client_call(client, path, BUS_PROPERTIES, "Get", g_variant_new("(ss)", interface, property),
                    "(v)", callback);
}

static void read_next(BusClient *client, Reading *reading, ReplyCallback callback) {
    bus_client_get(client, reading->path, reading->interface, *reading->next, callback);
    Handler *call = g_queue_peek_tail(&client->handlers);
    call->reading = reading;
}

/* One at a time, since the system bus lets a connection wait for only 128 answers. */
void bus_client_get_some(BusClient *client, const char *path, const char *interface,
                         const char *const *properties, ReplyCallback callback) {
    Reading *reading = g_new(Reading, 1);
    *reading = (Reading){.path = g_strdup(path), .interface = interface, .next = properties};
    g_variant_dict_init(&reading->values, NULL);
    read_next(client, reading, callback);
}

GVariant *bus_unwrap(GVariant *reply, const char *type) {
    g_autoptr(GVariant) value = NULL;
    if (reply)
        g_variant_get(reply, "(v)", &value);
    return value && g_variant_is_of_type(value, G_VARIANT_TYPE(type)) ? g_steal_pointer(&value)
                                                                      : NULL;
}

void bus_client_set(BusClient *client, const char *path, const char *interface,
                    const char *property, GVariant *value, ReplyCallback callback) {
    bus_client_call(client, path, BUS_PROPERTIES, "Set",
                    g_variant_new("(ssv)", interface, property, value), NULL, callback);
}

static int on_signal(sd_bus_message *message, void *data, sd_bus_error *unused) {
    Handler *handler = data;
    sd_bus_message_rewind(message, true);
    g_autoptr(GVariant) arguments = bus_read_arguments(message);
    /* Anyone can address a signal to us, and sd-bus cannot check a sender's well-known name. */
    if (arguments &&
        (handler->client->takes_addressed_signals || !sd_bus_message_get_destination(message)))
        handler->on_signal(handler->client->data, sd_bus_message_get_path(message),
                           sd_bus_message_get_member(message), arguments);
    return 0;
}

void bus_client_take_addressed_signals(BusClient *client) {
    client->takes_addressed_signals = true;
}

void bus_client_subscribe(BusClient *client, const char *path, const char *interface,
                          const char *member, SignalCallback callback) {
    Handler *handler = add_handler(client, (Handler){.on_signal = callback});
    sd_bus_match_signal_async(client->bus, &handler->slot, client->service, path, interface, member,
                              on_signal, NULL, handler);
}

void bus_client_watch_owner(BusClient *client, SignalCallback callback) {
    Handler *handler = add_handler(client, (Handler){.on_signal = callback});
    g_autofree char *match = g_strdup_printf(
        "type='signal',sender='org.freedesktop.DBus',member='NameOwnerChanged',arg0='%s'",
        client->service);
    sd_bus_add_match_async(client->bus, &handler->slot, match, on_signal, NULL, handler);
}

static GVariant *dictionary_of(GVariant *tuple) {
    g_autoptr(GVariant) first =
        tuple && g_variant_n_children(tuple) > 0 ? g_variant_get_child_value(tuple, 0) : NULL;
    return first && g_variant_is_of_type(first, G_VARIANT_TYPE_VARDICT) ? g_steal_pointer(&first)
                                                                        : NULL;
}

bool bus_lookup(GVariant *tuple, const char *key, const char *format, void *value) {
    g_autoptr(GVariant) dictionary = dictionary_of(tuple);
    return dictionary && g_variant_lookup(dictionary, key, format, value);
}

const uint8_t *bus_lookup_bytes(GVariant *tuple, const char *key, size_t *size) {
    g_autoptr(GVariant) bytes = NULL;
    *size = 0;
    return bus_lookup(tuple, key, "@ay", &bytes) ? g_variant_get_fixed_array(bytes, size, 1) : NULL;
}

GVariant *bus_new_bytes(const void *bytes, size_t size) {
    return g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, bytes, size, 1);
}

static struct {
    const sd_bus_message *call;
    uid_t user;
} noted_sender;

void bus_note_sender(const sd_bus_message *call, uid_t user) {
    noted_sender.call = call;
    noted_sender.user = user;
}

int bus_find_sender(const sd_bus_message *call, uid_t *user) {
    if (call != noted_sender.call)
        return -ENODATA;
    *user = noted_sender.user;
    return 0;
}

bool bus_is_congested(sd_bus *bus) {
    uint64_t backlog = 0;
    return sd_bus_get_n_queued_write(bus, &backlog) >= 0 && backlog > MAX_BACKLOG;
}

int bus_attach(sd_bus *bus, sd_bus_message_handler_t on_disconnected, void *data) {
    /* Otherwise the loop's end would wait for ever for a bus that stands still. */
    int result = sd_bus_set_close_on_exit(bus, false);
    if (result >= 0 && on_disconnected)
        result =
            sd_bus_match_signal_async(bus, NULL, BUS_BROKER ".Local", NULL, BUS_BROKER ".Local",
                                      "Disconnected", on_disconnected, NULL, data);
    return result < 0 ? result : sd_bus_attach_event(bus, NULL, SD_EVENT_PRIORITY_NORMAL);
}

int bus_process_until(sd_bus *bus, Usec deadline) {
    Usec left = deadline - usec_now();
    int result = left > 0 ? sd_bus_process(bus, NULL) : -ETIMEDOUT;
    return result == 0 ? sd_bus_wait(bus, (uint64_t)left) : result;
}

void bus_flush_and_close(sd_bus *bus) {
    Usec deadline = usec_now() + SECONDS(1);
    uint64_t unsent = 0;
    while (bus && sd_bus_get_n_queued_write(bus, &unsent) >= 0 && unsent > 0 &&
           bus_process_until(bus, deadline) >= 0)
        continue;
    sd_bus_close_unref(bus);
}

sd_bus_message *bus_call_and_wait(sd_bus *bus, const char *service, const char *path,
                                  const char *interface, const char *method, GVariant *floating,
                                  GError **error) {
    g_autoptr(sd_bus_message) request = NULL;
    g_auto(sd_bus_error) cause = SD_BUS_ERROR_NULL;
    sd_bus_message *reply = NULL;
    sd_bus_message_new_method_call(bus, &request, service, path, interface, method);
    int result = bus_append_arguments(request, floating);
    if (result >= 0)
        result = sd_bus_call(bus, request, 0, &cause, &reply);
    if (result < 0)
        g_set_error_literal(error, cause.name ? g_quark_from_string(cause.name) : error_domain(), 0,
                            cause.message ? cause.message : g_strerror(-result));
    return reply;
}

GVariant *bus_ask(sd_bus *bus, const char *service, const char *path, const char *interface,
                  const char *method, GVariant *floating, GError **error) {
    g_autoptr(sd_bus_message) reply =
        bus_call_and_wait(bus, service, path, interface, method, floating, error);
    GVariant *tuple = reply ? bus_read_arguments(reply) : NULL;
    if (reply && !tuple)
        g_set_error(error, error_domain(), 0, "the answer of %s makes no sense", service);
    return tuple;
}

bool bus_has_service(sd_bus *bus, const char *service) {
    g_autoptr(GVariant) owner = bus_ask(bus, BUS_BROKER, BUS_BROKER_PATH, BUS_BROKER,
                                        "GetNameOwner", g_variant_new("(s)", service), NULL);
    return owner != NULL;
}
