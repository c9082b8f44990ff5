/* The player checks its part of a change first, since only it knows GStreamer. A change that fails
 * anywhere leaves everything as it was. */
#include "sink/api/bus-config.h"

#include "base/bus-names.h"
#include "base/log.h"
#include "base/text.h"

#define MAX_MESSAGE 1000

struct BusConfig {
    Sink *sink;
    const ConfigSources *sources;
    BusObject *object;

    /* The change that waits for the player. The call owns the value. */
    sd_bus_message *call;
    Config *proposed;
    const char *key, *value;
};

static GVariant *properties(const Config *config) {
    GVariantBuilder values = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a{ss}"));
    GVariantBuilder origins = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a{ss}"));
    for (size_t i = 0; config_key_name(i); i++) {
        g_variant_builder_add(&values, "{ss}", config_key_name(i), config_public_value(config, i));
        if (config->origins[i])
            g_variant_builder_add(
                &origins, "{s@s}", config_key_name(i),
                g_variant_new_take_string(text_clean(config->origins[i], MAX_MESSAGE)));
    }
    return g_variant_new_parsed("{'Values': %v, 'Origins': %v}", g_variant_builder_end(&values),
                                g_variant_builder_end(&origins));
}

static int refuse(sd_bus_message *call, const char *name, const char *cause) {
    g_autofree char *clean = text_clean(cause, MAX_MESSAGE);
    return sd_bus_reply_method_errorf(call, name, "%s", clean);
}

static void on_checked(void *data, const Failure *refusal) {
    BusConfig *bus = data;
    g_autoptr(sd_bus_message) call = g_steal_pointer(&bus->call);
    g_autoptr(Config) proposed = g_steal_pointer(&bus->proposed);
    g_autoptr(GError) error = NULL;
    if (refusal) {
        g_autofree char *objection = failure_explain(refusal);
        refuse(call, SD_BUS_ERROR_INVALID_ARGS, objection);
    } else if (bus->key && !config_sources_store(bus->sources, bus->key, bus->value, &error)) {
        refuse(call, BUS_ERROR_FAILED, error->message);
    } else {
        log_info("%s has been %s", bus->key ? bus->key : "the configuration",
                 !bus->key    ? "reloaded"
                 : bus->value ? "set"
                              : "unset");
        sink_reconfigure(bus->sink, proposed);
        bus_object_update(bus->object, properties(bus->sink->config));
        sd_bus_reply_method_return(call, "");
    }
}

/* Handles Set, which has a configuration key and a value; Unset, which has only the key; and
 * Reload, which has neither. */
static int on_change(sd_bus_message *call, void *object, sd_bus_error *bus_error) {
    BusConfig *bus = ((BusObject *)object)->owner;
    const char *written = NULL;
    const char *value = NULL;
    sd_bus_message_read(call, sd_bus_message_get_signature(call, true), &written, &value);
    if (bus->call)
        return sd_bus_error_set(bus_error, BUS_ERROR_BUSY, "another change is being checked");

    g_autoptr(GError) error = NULL;
    const char *key = written ? config_find_key(written, &error) : NULL;
    bus->proposed = error ? NULL : config_sources_try(bus->sources, key, value, &error);
    if (error)
        return refuse(call, SD_BUS_ERROR_INVALID_ARGS, error->message);
    if (value && text_is(config_origin(bus->proposed, key), CONFIG_FLAG_ORIGIN)) {
        g_clear_pointer(&bus->proposed, config_free);
        return sd_bus_error_setf(bus_error, BUS_ERROR_WRONG_STATE,
                                 "%s is fixed by the daemon's --set; start it without that", key);
    }
    bus->call = sd_bus_message_ref(call);
    bus->key = key;
    bus->value = value;
    player_check_config(bus->sink->player, bus->proposed, on_checked, bus);
    return 1;
}

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("Set", SD_BUS_ARGS("s", key, "s", value), SD_BUS_NO_RESULT, on_change,
                            0),
    SD_BUS_METHOD_WITH_ARGS("Unset", SD_BUS_ARGS("s", key), SD_BUS_NO_RESULT, on_change, 0),
    SD_BUS_METHOD("Reload", "", "", on_change, 0),
    BUS_PROPERTY("Values", "a{ss}"),
    BUS_PROPERTY("Origins", "a{ss}"),
    SD_BUS_VTABLE_END,
};

BusConfig *bus_config_new(sd_bus *connection, Sink *sink, const ConfigSources *sources) {
    BusConfig *bus = g_new(BusConfig, 1);
    *bus = (BusConfig){sink, sources};
    bus->object = bus_object_new(connection, BUS_SINK_PATH, BUS_CONFIG_INTERFACE, vtable,
                                 properties(sink->config), bus);
    return bus;
}

/* Only after the loop has ended, so the player's answer can no longer come. */
void bus_config_free(BusConfig *bus) {
    sd_bus_message_unref(bus->call);
    g_clear_pointer(&bus->proposed, config_free);
    bus_object_free(bus->object);
    g_free(bus);
}
