/* What is set over the bus goes to a file of its own in the state directory, so the daemon never
 * rewrites the administrator's. */
#include "sink/config/sources.h"

#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/log.h"
#include "sink/config/file.h"

#define FORMAT_VERSION 1
#define SECTION "keys"

void config_sources_clear(ConfigSources *sources) {
    g_free(sources->file);
    g_free(sources->state_dir);
    g_strfreev(sources->assignments);
}

char *config_sources_default_state_dir(void) {
    const char *from_systemd = g_getenv("STATE_DIRECTORY");
    if (from_systemd)
        return g_strndup(from_systemd, strcspn(from_systemd, ":"));
    return g_build_filename(geteuid() == 0 ? "/var/lib" : g_get_user_state_dir(), "mirasink", NULL);
}

static void apply_stored(Config *config, const ConfigSources *sources, const char *except) {
    g_autoptr(GError) error = NULL;
    g_autoptr(GKeyFile) stored =
        store_load(sources->state_dir, STORE_CONFIGURATION, FORMAT_VERSION, &error);
    g_auto(GStrv) keys = stored ? g_key_file_get_keys(stored, SECTION, NULL, NULL) : NULL;
    if (error)
        log_warning("settings: %s", error->message);
    for (char **key = keys; key && *key; key++) {
        g_autoptr(GError) cause = NULL;
        g_autofree char *value = g_key_file_get_string(stored, SECTION, *key, NULL);
        if (value && g_strcmp0(*key, except) != 0 &&
            !config_set_stored(config, *key, value, &cause))
            log_warning("settings: %s; it is ignored", cause->message);
    }
}

static bool apply_flags(Config *config, char **assignments, GError **error) {
    for (char **each = assignments; each && *each; each++) {
        g_auto(GStrv) parts = g_strsplit(*each, "=", 2);
        if (g_strv_length(parts) != 2)
            return error_set(error, "--set: \"%.*s\" should look like SECTION.KEY=VALUE",
                             (int)strcspn(*each, " :"), *each);
        if (!config_set(config, g_strstrip(parts[0]), parts[1], CONFIG_FLAG_ORIGIN, error))
            return false;
    }
    return true;
}

Config *config_sources_try(const ConfigSources *sources, const char *key, const char *value,
                           GError **error) {
    g_autoptr(Config) config = config_new();
    g_autofree char *file = sources->file ? g_strdup(sources->file) : config_file_find();
    if (file && !config_file_load(config, file, error))
        return NULL;
    apply_stored(config, sources, key);
    if ((value && !config_set_stored(config, key, value, error)) ||
        !apply_flags(config, sources->assignments, error))
        return NULL;
    return g_steal_pointer(&config);
}

Config *config_sources_load(const ConfigSources *sources, GError **error) {
    return config_sources_try(sources, NULL, NULL, error);
}

bool config_sources_store(Store *store, const char *key, const char *value, GError **error) {
    g_autoptr(GKeyFile) stored =
        store_load(store_directory(store), STORE_CONFIGURATION, FORMAT_VERSION, error);
    if (!stored)
        return false;
    if (value)
        g_key_file_set_string(stored, SECTION, key, value);
    else
        g_key_file_remove_key(stored, SECTION, key, NULL);
    store_save_once(store, STORE_CONFIGURATION, FORMAT_VERSION, stored);
    return true;
}
