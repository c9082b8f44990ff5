/* The player checks its part of a change first, since only it knows GStreamer. A change that fails
 * anywhere leaves everything as it was. */
#include "sink/api/bus-config.h"

#include "base/bus-names.h"
#include "base/log.h"
#include "base/text.h"

#define MAX_MESSAGE 1000

/* The keys whose values the daemon cannot judge. */
static const char *const gstreamer_keys[] = {"video.decoder", "video.sink", "audio.sink",
                                             "input.microphone", NULL};

struct BusConfig {
    Sink *sink;
    const ConfigSources *sources;
    BusObject *object; /* NULL while there is no bus */
    unsigned config_serial;

    /* The change that waits for the player, and then for the disk. The call owns the value. */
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

static void finish_change(BusConfig *bus, const char *error_name, const char *cause) {
    g_autoptr(sd_bus_message) call = g_steal_pointer(&bus->call);
    g_autoptr(Config) proposed = g_steal_pointer(&bus->proposed);
    if (cause) {
        refuse(call, error_name, cause);
        return;
    }
    log_info("%s has been %s", bus->key ? bus->key : "the configuration",
             !bus->key    ? "reloaded"
             : bus->value ? "set"
                          : "unset");
    sink_reconfigure(bus->sink, proposed);
    sd_bus_reply_method_return(call, "");
}

static void on_saved(void *bus, const char *cause) {
    finish_change(bus, BUS_ERROR_FAILED, cause);
}

static void save_change(BusConfig *bus) {
    g_autoptr(GError) error = NULL;
    if (bus->key && config_sources_store(bus->sink->store, bus->key, bus->value, &error))
        store_await(bus->sink->store, STORE_CONFIGURATION, on_saved, bus);
    else
        on_saved(bus, error ? error->message : NULL);
}

/* Whether the change would store an element's name or a description. `software` is none, and has
 * to be possible while the player keeps crashing. */
static bool needs_verdict(const BusConfig *bus) {
    if (!bus->value || !g_strv_contains(gstreamer_keys, bus->key))
        return false;
    const char *value = config_value(bus->proposed, bus->key);
    return !text_is(value, "auto") &&
           !(text_is(value, "software") && text_is(bus->key, "video.decoder"));
}

/* The file may have changed too, or an unset key may have uncovered its value there. */
static bool changes_elements(const BusConfig *bus) {
    for (const char *const *key = gstreamer_keys; *key; key++) {
        const char *value = config_value(bus->proposed, *key);
        if (!text_is(value, "auto") && !g_str_equal(value, config_value(bus->sink->config, *key)))
            return true;
    }
    return false;
}

static void on_checked(void *data, const Failure *refusal, bool is_verdict) {
    BusConfig *bus = data;
    g_autofree char *objection = refusal ? failure_explain(refusal) : NULL;
    if (refusal && is_verdict) {
        finish_change(bus, SD_BUS_ERROR_INVALID_ARGS, objection);
    } else if (refusal && needs_verdict(bus)) {
        g_autofree char *cause =
            g_strdup_printf("%s: only a player can check that value, and %s", bus->key, objection);
        finish_change(bus, BUS_ERROR_WRONG_STATE, cause);
    } else {
        save_change(bus);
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
        return sd_bus_error_set(bus_error, BUS_ERROR_BUSY, "another change is under way");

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
    config_ignore_as(bus->proposed, bus->sink->config, key);
    if (needs_verdict(bus) || changes_elements(bus))
        player_check_config(bus->sink->player, bus->proposed, on_checked, bus);
    else
        save_change(bus);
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

/* The sink also changes its configuration by itself, when it ignores a stored value. */
static void on_sink_changed(void *data) {
    BusConfig *bus = data;
    if (bus->config_serial == bus->sink->config_serial)
        return;
    bus->config_serial = bus->sink->config_serial;
    if (bus->proposed)
        config_ignore_as(bus->proposed, bus->sink->config, bus->key);
    if (bus->object)
        bus_object_update(bus->object, properties(bus->sink->config));
}

BusConfig *bus_config_new(Sink *sink, const ConfigSources *sources) {
    BusConfig *bus = g_new(BusConfig, 1);
    *bus = (BusConfig){.sink = sink, .sources = sources};
    sink_observe(sink, on_sink_changed, bus);
    return bus;
}

/* Only after the loop has ended, so no answer can come from the player or the store. */
void bus_config_free(BusConfig *bus) {
    sink_unobserve(bus->sink, bus);
    sd_bus_message_unref(bus->call);
    g_clear_pointer(&bus->proposed, config_free);
    g_free(bus);
}

void bus_config_publish(BusConfig *bus, const BusConnection *connection) {
    bus->object = bus_object_new(connection, BUS_SINK_PATH, BUS_CONFIG_INTERFACE, vtable,
                                 properties(bus->sink->config), bus);
}

void bus_config_withdraw(BusConfig *bus) {
    g_clear_pointer(&bus->object, bus_object_free);
}
