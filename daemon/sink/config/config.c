#include "sink/config/config.h"

#include <string.h>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "lib/rtsp/offer.h"
#include "sink/config/keys.h"

#define HIDDEN "(hidden)"
#define MAX_VALUE_SIZE 4096

static int find_key(const char *name) {
    g_autofree char *spelled = g_strdelimit(g_strdup(name), "_ ", '-');
    for (size_t i = 0; i < config_key_count; i++)
        if (text_is(spelled, config_keys[i].name))
            return (int)i;
    return -1;
}

static size_t section_size(const char *key) {
    return strcspn(key, ".");
}

static bool in_section(const ConfigKey *key, const char *section, size_t size) {
    return section_size(key->name) == size && g_ascii_strncasecmp(key->name, section, size) == 0;
}

static const char *last_part(const char *key) {
    const char *dot = strrchr(key, '.');
    return dot ? dot + 1 : key;
}

/* A key that is spelled rightly may also stand in the wrong section, or in none. */
static const char *find_nearest_key(const char *name) {
    Nearest nearest = {.typed = name};
    Nearest elsewhere = {.typed = name, .takes_any = true};
    for (size_t i = 0; i < config_key_count; i++) {
        text_consider(&nearest, config_keys[i].name);
        Nearest part = {.typed = last_part(name)};
        text_consider(&part, last_part(config_keys[i].name));
        if (part.word && part.distance <= 1)
            text_consider(&elsewhere, config_keys[i].name);
    }
    return nearest.word && (nearest.distance <= 2 || !elsewhere.word) ? nearest.word
                                                                      : elsewhere.word;
}

const char *config_find_key(const char *name, GError **error) {
    int index = find_key(name);
    if (index >= 0)
        return config_keys[index].name;
    const char *nearest = find_nearest_key(name);
    if (nearest)
        g_set_error(error, error_domain(), 0, "%.100s: no such key; did you mean %s?", name,
                    nearest);
    else
        g_set_error(error, error_domain(), 0,
                    "%.100s: no such key; mirasinkd --print-config lists them", name);
    return NULL;
}

const char *config_key_name(size_t index) {
    return index < config_key_count ? config_keys[index].name : NULL;
}

const char *config_public_value(const Config *config, size_t index) {
    return config_keys[index].is_secret && *config->values[index] ? HIDDEN : config->values[index];
}

static bool is_quoted(const char *value) {
    size_t size = strlen(value);
    return size >= 2 && strchr("\"'", value[0]) && value[size - 1] == value[0];
}

bool config_takes_comment_as_value(const char *name, const char *written) {
    int index = find_key(name);
    return index >= 0 && config_keys[index].is_free_text && !is_quoted(written) &&
           g_regex_match_simple("\\s[#;]", written, 0, 0);
}

static char *unwrap(const ConfigKey *key, const char *written) {
    char *value = g_strdup(written);
    for (char *c = value; *c && !key->is_free_text; c++)
        if (*c == '#' && c > value && g_ascii_isspace(c[-1]))
            memset(c, 0, 2);
    if (is_quoted(g_strstrip(value))) {
        size_t size = strlen(value) - 2;
        memmove(value, value + 1, size);
        value[size] = '\0';
    }
    return value;
}

bool config_set(Config *config, const char *name, const char *written, const char *origin,
                GError **error) {
    int index = find_key(name);
    if (!config_find_key(name, error)) {
        g_prefix_error(error, "%s: ", origin);
        return false;
    }
    const ConfigKey *key = &config_keys[index];
    g_autofree char *value = unwrap(key, written);
    Config changed = *config;
    if (strlen(value) > MAX_VALUE_SIZE || !g_utf8_validate(value, -1, NULL) ||
        strpbrk(value, "\r\n") || !key->read(&changed, key, value))
        return error_set(error, "%s: %s: \"%.100s\" is not %s", origin, key->name,
                         key->is_secret ? HIDDEN : written, key->expected);

    *config = changed;
    g_free(config->values[index]);
    g_free(config->origins[index]);
    config->values[index] = g_steal_pointer(&value);
    config->origins[index] = g_strdup(origin);
    return true;
}

static void clear_stored(StoredValue *stored) {
    g_free(stored->other_value);
    g_free(stored->other_origin);
    g_free(stored->objection);
    *stored = (StoredValue){0};
}

bool config_set_stored(Config *config, const char *key, const char *value, GError **error) {
    int index = find_key(key);
    if (index < 0)
        return config_set(config, key, value, CONFIG_STORED_ORIGIN, error);
    StoredValue *stored = &config->stored[index];
    clear_stored(stored);
    *stored = (StoredValue){.other_value = g_strdup(config->values[index]),
                            .other_origin = g_strdup(config->origins[index])};
    if (config_set(config, key, value, CONFIG_STORED_ORIGIN, error))
        return true;
    clear_stored(stored);
    stored->objection = g_strdup_printf("it is not %s", config_keys[index].expected);
    return false;
}

/* Both values have been read before, so reading cannot fail. */
static void swap_stored(Config *config, size_t index) {
    StoredValue *stored = &config->stored[index];
    StoredValue swapped = {config->values[index], config->origins[index], stored->objection};
    config->values[index] = stored->other_value;
    config->origins[index] = stored->other_origin;
    *stored = swapped;
    config_keys[index].read(config, &config_keys[index], config->values[index]);
}

bool config_ignore_stored(Config *config, const char *key, const char *objection) {
    int index = find_key(key);
    if (index < 0 || g_strcmp0(config->origins[index], CONFIG_STORED_ORIGIN) != 0 ||
        !config->stored[index].other_value || config->stored[index].objection)
        return false;
    swap_stored(config, (size_t)index);
    config->stored[index].objection = g_strdup(objection);
    return true;
}

void config_heed_stored(Config *config, const char *key) {
    int index = find_key(key);
    if (index < 0 || !config->stored[index].other_value || !config->stored[index].objection)
        return;
    swap_stored(config, (size_t)index);
    g_clear_pointer(&config->stored[index].objection, g_free);
}

void config_ignore_as(Config *config, const Config *other, const char *except) {
    for (size_t i = 0; i < config_key_count; i++) {
        const StoredValue *theirs = &other->stored[i];
        if (g_strcmp0(config_keys[i].name, except) == 0)
            continue;
        config_heed_stored(config, config_keys[i].name);
        if (theirs->objection && g_strcmp0(theirs->other_value, config->values[i]) == 0)
            config_ignore_stored(config, config_keys[i].name, theirs->objection);
    }
}

void config_list_problems(const Config *config, GArray *problems) {
    for (size_t i = 0; i < config_key_count; i++)
        if (config->stored[i].objection)
            g_array_append_vals(problems,
                                FAILURE(FAILURE_STORED_VALUE_IGNORED, config_keys[i].name,
                                        config->stored[i].objection),
                                1);
}

const char *config_value(const Config *config, const char *key) {
    return config->values[find_key(key)];
}

const char *config_origin(const Config *config, const char *key) {
    int index = find_key(key);
    return index < 0 ? NULL : config->origins[index];
}

static void set_default_name(Config *config) {
    g_autofree char *pretty = file_read_variable("/etc/machine-info", "PRETTY_HOSTNAME");
    const char *candidates[] = {pretty, g_get_host_name(), "mirasink"};
    for (size_t i = 0; i < G_N_ELEMENTS(candidates) && !config->name; i++) {
        g_autofree char *name = g_utf8_make_valid(candidates[i] ? candidates[i] : "", -1);
        text_truncate(name, WFD_MAX_NAME_SIZE);
        config_set(config, "sink.name", name, NULL, NULL);
    }
}

Config *config_new(void) {
    Config *config = g_new0(Config, 1);
    config->values = g_new0(char *, config_key_count);
    config->origins = g_new0(char *, config_key_count);
    config->stored = g_new0(StoredValue, config_key_count);
    for (size_t i = 0; i < config_key_count; i++)
        if (config_keys[i].default_value)
            config_set(config, config_keys[i].name, config_keys[i].default_value, NULL, NULL);
    set_default_name(config);
    return config;
}

void config_free(Config *config) {
    for (size_t i = 0; i < config_key_count; i++) {
        g_free(config->values[i]);
        g_free(config->origins[i]);
        clear_stored(&config->stored[i]);
    }
    g_free(config->values);
    g_free(config->origins);
    g_free(config->stored);
    g_free(config);
}

char *config_format(const Config *config) {
    GString *text = g_string_new(NULL);
    for (size_t i = 0; i < config_key_count; i++) {
        const char *name = config_keys[i].name;
        size_t size = section_size(name);
        if (i == 0 || !in_section(&config_keys[i - 1], name, size))
            g_string_append_printf(text, "%s[%.*s]\n", i ? "\n" : "", (int)size, name);

        const char *value = config->values[i];
        g_autofree char *read_back = unwrap(&config_keys[i], value);
        const char *quote =
            strcmp(read_back, value) == 0 && !config_takes_comment_as_value(name, value) ? ""
                                                                                         : "\"";
        g_string_append_printf(text, "%s =%s%s%s%s\n", name + size + 1, *value ? " " : "", quote,
                               value, quote);
    }
    return g_string_free(text, FALSE);
}
