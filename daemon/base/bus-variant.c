/* The recursion in this file is bounded by the 64 levels of nesting that D-Bus allows. */
#include "base/bus-variant.h"

#include <errno.h>
#include <string.h>

typedef union {
    uint8_t byte;
    int boolean;
    int16_t i16;
    int32_t i32;
    int64_t i64;
    double real;
    const char *text;
} Basic;

static int append_container(sd_bus_message *message, GVariant *value, char kind,
                            const char *contents) {
    int result = sd_bus_message_open_container(message, kind, contents);
    for (size_t i = 0; i < g_variant_n_children(value) && result >= 0; i++) {
        g_autoptr(GVariant) child = g_variant_get_child_value(value, i);
        result = bus_append_variant(message, child);
    }
    return result < 0 ? result : sd_bus_message_close_container(message);
}

int bus_append_variant(sd_bus_message *message, GVariant *value) {
    const char *type = g_variant_get_type_string(value);
    if (type[0] == 'v') {
        g_autoptr(GVariant) inner = g_variant_get_variant(value);
        return append_container(message, value, 'v', g_variant_get_type_string(inner));
    }
    if (strcmp(type, "ay") == 0)
        return sd_bus_message_append_array(message, 'y', g_variant_get_data(value),
                                           g_variant_get_size(value));
    if (type[0] == 'a')
        return append_container(message, value, 'a', type + 1);
    if (type[0] == '(' || type[0] == '{') {
        g_autofree char *contents = g_strndup(type + 1, strlen(type) - 2);
        return append_container(message, value, type[0] == '(' ? 'r' : 'e', contents);
    }
    if (type[0] == 'b')
        return sd_bus_message_append(message, "b", g_variant_get_boolean(value));
    /* Numbers and strings are stored just as sd-bus takes them. */
    return sd_bus_message_append_basic(message, type[0], g_variant_get_data(value));
}

int bus_append_arguments(sd_bus_message *message, GVariant *floating) {
    g_autoptr(GVariant) tuple = floating ? g_variant_ref_sink(floating) : NULL;
    int result = message ? 0 : -EINVAL;
    for (size_t i = 0; tuple && i < g_variant_n_children(tuple) && result >= 0; i++) {
        g_autoptr(GVariant) argument = g_variant_get_child_value(tuple, i);
        result = bus_append_variant(message, argument);
    }
    return result;
}

static GVariant *read_basic(sd_bus_message *message, char type) {
    Basic basic;
    if (sd_bus_message_read_basic(message, type, &basic) <= 0)
        return NULL;
    switch (type) {
    case 'y':
        return g_variant_new_byte(basic.byte);
    case 'b':
        return g_variant_new_boolean(basic.boolean);
    case 'n':
        return g_variant_new_int16(basic.i16);
    case 'q':
        return g_variant_new_uint16((uint16_t)basic.i16);
    case 'i':
        return g_variant_new_int32(basic.i32);
    case 'h':
        return g_variant_new_handle(basic.i32);
    case 'u':
        return g_variant_new_uint32((uint32_t)basic.i32);
    case 'x':
        return g_variant_new_int64(basic.i64);
    case 't':
        return g_variant_new_uint64((uint64_t)basic.i64);
    case 'd':
        return g_variant_new_double(basic.real);
    case 's':
        return g_variant_new_string(basic.text);
    case 'o':
        return g_variant_new_object_path(basic.text);
    case 'g':
        return g_variant_new_signature(basic.text);
    default:
        return NULL;
    }
}

static GVariant *read_value(sd_bus_message *message);

static GVariant *read_children(sd_bus_message *message, const char *type) {
    g_auto(GVariantBuilder) builder = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE(type));
    while (sd_bus_message_at_end(message, false) == 0) {
        GVariant *child = read_value(message);
        if (!child)
            return NULL;
        g_variant_builder_add_value(&builder, child);
    }
    return g_variant_builder_end(&builder);
}

/* Returns a floating reference. */
static GVariant *read_value(sd_bus_message *message) {
    char kind = 0;
    const char *contents = NULL;
    if (sd_bus_message_peek_type(message, &kind, &contents) <= 0)
        return NULL;
    if (!contents)
        return read_basic(message, kind);
    const void *bytes = NULL;
    size_t size = 0;
    if (kind == 'a' && strcmp(contents, "y") == 0)
        return sd_bus_message_read_array(message, 'y', &bytes, &size) < 0
                   ? NULL
                   : g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, bytes, size, 1);

    g_autofree char *type = kind == 'a'   ? g_strconcat("a", contents, NULL)
                            : kind == 'e' ? g_strdup("{?*}")
                                          : g_strndup(&kind, 1);
    if (sd_bus_message_enter_container(message, kind, contents) <= 0)
        return NULL;
    GVariant *value = read_children(message, type);
    sd_bus_message_exit_container(message);
    return value;
}

GVariant *bus_read_arguments(sd_bus_message *message) {
    GVariant *tuple = read_children(message, "r");
    return tuple ? g_variant_ref_sink(tuple) : NULL;
}

int bus_emit(sd_bus *bus, const char *path, const char *interface, const char *member,
             GVariant *floating) {
    g_autoptr(sd_bus_message) signal = NULL;
    sd_bus_message_new_signal(bus, &signal, path, interface, member);
    int result = bus_append_arguments(signal, floating);
    return result < 0 ? result : sd_bus_send(NULL, signal, NULL);
}

int bus_reply(sd_bus_message *call, GVariant *floating) {
    g_autoptr(sd_bus_message) reply = NULL;
    sd_bus_message_new_method_return(call, &reply);
    int result = bus_append_arguments(reply, floating);
    return result < 0 ? result : sd_bus_send(NULL, reply, NULL);
}

int bus_reply_failure(sd_bus_message *call, const char *name, const Failure *failure) {
    g_autofree char *text = failure_format(failure);
    int result = sd_bus_reply_method_errorf(call, name, "%s", text);
    return result < 0 ? result : 1;
}

int bus_reply_outcome(sd_bus_message *call, const char *name, const Failure *failure) {
    return failure ? bus_reply_failure(call, name, failure) : sd_bus_reply_method_return(call, "");
}
