#include "base/player-protocol.h"

#include <errno.h>
#include <sys/socket.h>
#include <systemd/sd-id128.h>

#include "base/bus-variant.h"
#include "base/usec.h"

/* GStreamer's very first start examines every plug-in, which is slow on a small machine. */
#define CALL_TIMEOUT SECONDS(90)

GVariant *fields_new(const char *name, ...) {
    GVariantBuilder fields = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);
    va_list arguments;
    va_start(arguments, name);
    for (; name; name = va_arg(arguments, const char *)) {
        const char *type = va_arg(arguments, const char *);
        GVariant *value = *type == 'F' ? failure_to_variant(va_arg(arguments, const Failure *))
                                       : g_variant_new_va(type, NULL, &arguments);
        if (*type == 'h' && g_variant_get_handle(value) < 0)
            g_variant_unref(value);
        else
            g_variant_builder_add(&fields, "{sv}", name, value);
    }
    va_end(arguments);
    return g_variant_builder_end(&fields);
}

static bool read_field(GVariant *fields, const char *name, const char *type, void *target) {
    const char *wanted = *type == 'F' ? FAILURE_TYPE : *type == '@' ? type + 1 : type;
    g_autoptr(GVariant) value =
        fields ? g_variant_lookup_value(fields, name, G_VARIANT_TYPE(wanted)) : NULL;
    if (value && *type == 'F')
        *(Failure *)target = failure_from_variant(value);
    else if (value && *type == 'b')
        *(bool *)target = g_variant_get_boolean(value);
    else if (value)
        g_variant_get(value, *type == 's' ? "&s" : type, target);
    return value != NULL;
}

bool fields_read(GVariant *fields, ...) {
    /* Only once they are in one piece do the fields own the strings of their children. */
    if (fields)
        g_variant_get_data(fields);
    bool has_all = true;
    va_list arguments;
    va_start(arguments, fields);
    for (const char *name; (name = va_arg(arguments, const char *));) {
        const char *type = va_arg(arguments, const char *);
        has_all &= read_field(fields, name, type, va_arg(arguments, void *));
    }
    va_end(arguments);
    return has_all;
}

GVariant *player_output_fields(const char *kind, const char *name, const char *description,
                               bool is_in_use) {
    return FIELDS(NAMED("kind", "s", kind), NAMED("name", "s", name),
                  NAMED("description", "s", description), NAMED("in-use", "b", is_in_use));
}

int player_connect(sd_bus **bus) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) < 0)
        return -errno;
    g_auto(OwnedFd) ours = pair[0];
    g_auto(OwnedFd) theirs = pair[1];
    sd_id128_t id = SD_ID128_NULL;
    sd_id128_randomize(&id);
    int result = sd_bus_new(bus);
    if (result >= 0)
        result = sd_bus_set_fd(*bus, ours, ours);
    if (result >= 0) {
        g_steal_fd(&ours);
        sd_bus_set_server(*bus, true, id);
        /* Whoever holds the other end has been authorised already, and may be another user. */
        sd_bus_set_anonymous(*bus, true);
        sd_bus_set_method_call_timeout(*bus, CALL_TIMEOUT);
        result = sd_bus_start(*bus);
    }
    if (result >= 0)
        result = sd_bus_attach_event(*bus, NULL, SD_EVENT_PRIORITY_NORMAL);
    if (result < 0)
        *bus = sd_bus_close_unref(*bus);
    return result < 0 ? result : g_steal_fd(&theirs);
}

GVariant *player_read(sd_bus_message *message) {
    g_autoptr(GVariant) arguments =
        sd_bus_message_has_signature(message, "a{sv}") ? bus_read_arguments(message) : NULL;
    return arguments ? g_variant_get_child_value(arguments, 0) : NULL;
}

static GVariant *as_arguments(GVariant *fields) {
    return g_variant_new("(@a{sv})", fields ? fields : g_variant_new("a{sv}", NULL));
}

int player_emit(sd_bus *bus, const char *member, GVariant *fields) {
    return bus_emit(bus, PLAYER_PATH, PLAYER_INTERFACE, member, as_arguments(fields));
}

int player_reply(sd_bus_message *call, GVariant *fields) {
    return bus_reply(call, as_arguments(fields));
}

int player_new_call(sd_bus *bus, sd_bus_message **call, const char *member, GVariant *fields) {
    sd_bus_message_new_method_call(bus, call, NULL, PLAYER_PATH, PLAYER_INTERFACE, member);
    return bus_append_arguments(*call, as_arguments(fields));
}

int player_call(sd_bus *bus, sd_bus_slot **slot, const char *member, GVariant *fields,
                sd_bus_message_handler_t handler, void *data) {
    g_autoptr(sd_bus_message) call = NULL;
    int result = player_new_call(bus, &call, member, fields);
    return result < 0 ? result : sd_bus_call_async(bus, slot, call, handler, data, 0);
}
