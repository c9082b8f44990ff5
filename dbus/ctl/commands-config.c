#include "commands-config.h"

#include <stdio.h>
#include <string.h>

#include "base/bus-names.h"
#include "base/text.h"
#include "client.h"
#include "output.h"
#include "secret-input.h"

/* Prints one key, or with NULL all. */
static bool show(const Invocation *invocation, const char *key, GError **error) {
    g_autoptr(GVariant) config =
        client_get_all(invocation->bus, BUS_SINK_PATH, BUS_CONFIG_INTERFACE, error);
    if (!config)
        return false;
    g_autoptr(GVariant) values = g_variant_lookup_value(config, "Values", NULL);
    g_autofree char *name = key ? g_strdelimit(g_ascii_strdown(key, -1), "_", '-') : NULL;
    const char *value = NULL;
    if (name && !g_variant_lookup(values, name, "&s", &value))
        return bad_argument(error, "%s: no such key; see mirasinkctl set", key);

    g_autofree char *clean = value ? text_clean(value, G_MAXUINT16) : NULL;
    if (invocation->json)
        output_json(config);
    else if (clean)
        puts(clean);
    else
        output_config(config);
    return true;
}

static bool change(const Invocation *invocation, const char *method, const char *key,
                   const char *value, GError **error) {
    if ((key && !g_utf8_validate(key, -1, NULL)) || (value && !g_utf8_validate(value, -1, NULL)))
        return bad_argument(error, "that is not UTF-8");
    g_autoptr(sd_bus_message) reply = client_call(invocation->bus, BUS_CONFIG_INTERFACE, method,
                                                  value ? g_variant_new("(ss)", key, value)
                                                  : key ? g_variant_new("(s)", key)
                                                        : NULL,
                                                  error);
    return reply && (!invocation->json || show(invocation, NULL, error));
}

bool run_set(const Invocation *invocation, GError **error) {
    char *const *words = invocation->arguments;
    if (words[0] && text_is(words[1], "-")) {
        g_autofree char *value = secret_input_read(words[0], error);
        return value && change(invocation, "Set", words[0], value, error);
    }
    if (words[0] && words[1])
        return change(invocation, "Set", words[0], words[1], error);
    if (!words[0] || !strchr(words[0], '='))
        return show(invocation, words[0], error);
    g_auto(GStrv) parts = g_strsplit(words[0], "=", 2);
    return change(invocation, "Set", parts[0], parts[1], error);
}

bool run_config_method(const Invocation *invocation, GError **error) {
    return change(invocation, invocation->method, invocation->arguments[0], NULL, error);
}
