/* The configuration's keys: their names, defaults and meaning, in one table. */
#include "sink/config.h"

#include <net/if.h>
#include <string.h>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "wfd/keys.h"
#include "wfd/offer.h"
#include "wfd/uibc-capability.h"

#define FORMAT_VERSION 1
#define MAX_VALUE_SIZE 4096

typedef struct Key Key;
struct Key {
    const char *name, *default_value;
    /* Stores the value's meaning, and may tidy its spelling in place. */
    bool (*read)(Config *config, const Key *key, char *value);
    size_t field;
    const char *expected;
    bool is_free_text; /* so a # in it starts no comment */
};

static void *field(Config *config, const Key *key) {
    return (char *)config + key->field;
}

static void lower(char *value) {
    for (; *value; value++)
        *value = g_ascii_tolower(*value);
}

static bool read_text(Config *config, const Key *key, char *value) {
    if (text_is(value, "auto") || text_is(value, "software"))
        lower(value);
    *(const char **)field(config, key) = value;
    return *value;
}

static bool read_name(Config *config, const Key *key, char *value) {
    g_autofree char *clean = text_clean(value, WFD_MAX_NAME_SIZE);
    config->name = value;
    return *value && strcmp(clean, value) == 0;
}

static bool read_switch(Config *config, const Key *key, char *value) {
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
    int index = text_find(value, words, G_N_ELEMENTS(words));
    lower(value);
    *(bool *)field(config, key) = index % 2 == 1;
    return index >= 0;
}

static bool read_version(Config *config, const Key *key, char *value) {
    return strcmp(value, G_STRINGIFY(FORMAT_VERSION)) == 0;
}

static bool read_max_mode(Config *config, const Key *key, char *value) {
    lower(value);
    config->max_mode = (WfdMode){0};
    return text_is(value, "auto") ||
           (wfd_mode_parse(value, &config->max_mode) && config->max_mode.width >= 640 &&
            config->max_mode.height >= 360);
}

static bool read_max_profile(Config *config, const Key *key, char *value) {
    lower(value);
    config->profiles = WFD_PROFILE_BASELINE | (text_is(value, "high") ? WFD_PROFILE_HIGH : 0);
    return text_is(value, "high") || text_is(value, "baseline");
}

static bool read_bit_rate(Config *config, const Key *key, char *value) {
    return text_to_unsigned(value, 10, 200000, &config->max_kilobits) &&
           config->max_kilobits >= 500;
}

static bool read_codecs(Config *config, const Key *key, char *value) {
    lower(value);
    g_auto(GStrv) words = text_split(text_is(value, "auto") ? "lpcm aac ac3" : value, ",; \t");
    config->audio_codecs = 0;
    for (char **word = words; *word; word++) {
        WfdAudioCodec codec = WFD_AUDIO_NONE;
        if (!wfd_audio_codec_parse(*word, &codec) || (codec == WFD_AUDIO_NONE && words[1]))
            return false;
        config->audio_codecs |= codec == WFD_AUDIO_NONE ? 0 : 1U << codec;
    }
    return words[0] != NULL;
}

static bool read_channels(Config *config, const Key *key, char *value) {
    return text_to_unsigned(value, 10, 8, &config->max_channels) && config->max_channels >= 2;
}

static bool read_latency(Config *config, const Key *key, char *value) {
    lower(value);
    config->latency = LATENCY_LOW;
    config->latency_follows_source = text_is(value, "auto");
    return config->latency_follows_source || latency_mode_parse(value, &config->latency);
}

static bool read_rotation(Config *config, const Key *key, char *value) {
    return text_to_unsigned(value, 10, 270, &config->rotation) && config->rotation % 90 == 0;
}

static bool read_devices(Config *config, const Key *key, char *value) {
    static const char *const names[] = {"keyboard", "mouse",  "touch",
                                        "gestures", "remote", "gamepad"};
    static const unsigned devices[] = {
        UIBC_BIT(UIBC_KEYBOARD), UIBC_BIT(UIBC_MOUSE),          UIBC_TOUCH_SCREEN,
        UIBC_BIT(UIBC_GESTURE),  UIBC_BIT(UIBC_REMOTE_CONTROL), UIBC_BIT(UIBC_JOYSTICK)};
    lower(value);
    g_auto(GStrv) words = text_split(value, ",; \t");
    config->always_offered = 0;
    for (char **word = words; *word && !text_is(value, "none"); word++) {
        int index = text_find(*word, names, G_N_ELEMENTS(names));
        if (index < 0)
            return false;
        config->always_offered |= devices[index];
    }
    return words[0] != NULL;
}

static bool read_chord(Config *config, const Key *key, char *value) {
    lower(value);
    config->chord = value;
    return chord_parse(value, &(Chord){0});
}

static bool read_interface(Config *config, const Key *key, char *value) {
    return read_text(config, key, value) && strlen(value) < IF_NAMESIZE && !strpbrk(value, " /*?[");
}

static bool read_group(Config *config, const Key *key, char *value) {
    lower(value);
    config->autonomous_group = text_is(value, "autonomous");
    return config->autonomous_group || text_is(value, "negotiated");
}

/* For an enumeration whose names stand in order in the key's "a, b or c". */
static bool read_choice(Config *config, const Key *key, char *value) {
    g_auto(GStrv) words = text_split(key->expected, ", ");
    /* The last but one is "or". */
    unsigned last = g_strv_length(words) - 1;
    int index = text_find(value, (const char *const *)words, last - 1);
    index = text_is(value, words[last]) ? (int)last - 1 : index;
    lower(value);
    *(unsigned *)field(config, key) = (unsigned)MAX(index, 0);
    return index >= 0;
}

static bool read_seconds(Config *config, const Key *key, char *value) {
    return text_to_unsigned(value, 10, 7 * 24 * 3600, field(config, key));
}

static bool read_port(Config *config, const Key *key, char *value) {
    return text_to_unsigned(value, 10, UINT16_MAX, field(config, key));
}

static bool read_log_level(Config *config, const Key *key, char *value) {
    static const char *const words[] = {"error", "warning", "info", "debug"};
    lower(value);
    config->log_level = value;
    return text_find(value, words, G_N_ELEMENTS(words)) >= 0;
}

#define FIELD(member) offsetof(Config, member)
#define SWITCH "true or false"
#define SINK "auto or a GStreamer description"

static const Key keys[] = {
    {"config.version", G_STRINGIFY(FORMAT_VERSION), read_version, 0,
     G_STRINGIFY(FORMAT_VERSION) ", the only format that this mirasink knows"},
    {"sink.name", NULL, read_name, 0, "a name of 1 to 64 bytes without control characters", true},
    {"video.sink", "auto", read_text, FIELD(video_sink), SINK, true},
    {"video.decoder", "auto", read_text, FIELD(video_decoder),
     "auto, software or a decoder's name"},
    {"video.fullscreen", "true", read_switch, FIELD(fullscreen), SWITCH},
    {"video.fit", "fit", read_choice, FIELD(fit), "fit, fill or crop"},
    {"video.rotation", "0", read_rotation, 0, "0, 90, 180 or 270"},
    {"video.max-mode", "auto", read_max_mode, 0,
     "auto or a mode from 640x360 up, such as 1280x720p60"},
    {"video.max-profile", "high", read_max_profile, 0, "high or baseline"},
    {"video.max-bitrate", "50000", read_bit_rate, 0, "a number of kbit/s from 500 to 200000"},
    {"video.release2", "false", read_switch, FIELD(release2), SWITCH},
    {"video.cursor", "true", read_switch, FIELD(draws_cursor), SWITCH},
    {"screen.idle", "auto", read_choice, FIELD(idle_screen), "auto, show or hide"},
    {"screen.blank-seconds", "900", read_seconds, FIELD(blank_seconds),
     "a number of seconds up to a week, or 0 for never"},
    {"audio.sink", "auto", read_text, FIELD(audio_sink), SINK, true},
    {"audio.codecs", "auto", read_codecs, 0, "auto, none, or a list from lpcm, aac and ac3"},
    {"audio.max-channels", "8", read_channels, 0, "a number from 2 to 8"},
    {"latency.mode", "auto", read_latency, 0, "auto, low, normal or high"},
    {"input.enabled", "true", read_switch, FIELD(input_enabled), SWITCH},
    {"input.always-offer", "none", read_devices, 0,
     "none, or a list from keyboard, mouse, touch, gestures, remote and gamepad"},
    {"input.mouse", "auto", read_choice, FIELD(mouse), "auto, absolute or relative"},
    {"input.chord", "ctrl+alt+shift+q", read_chord, 0, "up to six keys such as ctrl+alt+f12"},
    {"input.timestamps", "false", read_switch, FIELD(input_stamps), SWITCH},
    {"input.batch", "false", read_switch, FIELD(input_batches), SWITCH},
    {"wifi.enabled", "true", read_switch, FIELD(wifi_enabled), SWITCH},
    {"wifi.interface", "auto", read_interface, FIELD(wifi_interface),
     "auto or a name such as wlan0"},
    {"wifi.group", "autonomous", read_group, 0, "autonomous or negotiated"},
    {"lan.enabled", "false", read_switch, FIELD(lan_enabled), SWITCH},
    {"pairing.mode", "auto", read_choice, FIELD(pairing_mode), "auto, pin, confirm or open"},
    {"pairing.takeover", "false", read_switch, FIELD(takeover), SWITCH},
    {"rtp.port", "19000", read_port, FIELD(rtp_port), "a port up to 65535, or 0 for any"},
    {"rtp.resend", "true", read_switch, FIELD(asks_again), SWITCH},
    {"log.level", "info", read_log_level, 0, "error, warning, info or debug"},
};

#define KEY_COUNT G_N_ELEMENTS(keys)

static int find_key(const char *name) {
    g_autofree char *spelled = g_strdelimit(g_strdup(name), "_ ", '-');
    for (size_t i = 0; i < KEY_COUNT; i++)
        if (text_is(spelled, keys[i].name))
            return (int)i;
    return -1;
}

static size_t section_size(const char *key) {
    return strcspn(key, ".");
}

static bool in_section(const Key *key, const char *section, size_t size) {
    return section_size(key->name) == size && g_ascii_strncasecmp(key->name, section, size) == 0;
}

static bool has_section(const char *section) {
    for (size_t i = 0; i < KEY_COUNT; i++)
        if (in_section(&keys[i], section, strlen(section)))
            return true;
    return false;
}

/* The keys of the section that was probably meant, or else all of them. */
static char *list_keys_near(const char *name) {
    g_autofree char *section = g_strndup(name, section_size(name));
    GString *list = g_string_new(NULL);
    for (size_t i = 0; i < KEY_COUNT; i++)
        if (!has_section(section) || in_section(&keys[i], section, strlen(section)))
            g_string_append_printf(list, "%s%s", list->len ? ", " : "", keys[i].name);
    return g_string_free(list, FALSE);
}

const char *config_find_key(const char *name, GError **error) {
    int index = find_key(name);
    if (index >= 0)
        return keys[index].name;
    g_autofree char *near = list_keys_near(name);
    g_set_error(error, error_domain(), 0, "%.100s: no such key; there are %s", name, near);
    return NULL;
}

const char *config_key_name(size_t index) {
    return index < KEY_COUNT ? keys[index].name : NULL;
}

static bool is_quoted(const char *value) {
    size_t size = strlen(value);
    return size >= 2 && strchr("\"'", value[0]) && value[size - 1] == value[0];
}

static char *unwrap(const Key *key, const char *written) {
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
    const Key *key = &keys[index];
    g_autofree char *value = unwrap(key, written);
    Config changed = *config;
    if (strlen(value) > MAX_VALUE_SIZE || !g_utf8_validate(value, -1, NULL) ||
        strpbrk(value, "\r\n") || !key->read(&changed, key, value))
        return error_set(error, "%s: %s: \"%.100s\" is not %s", origin, key->name, written,
                         key->expected);

    *config = changed;
    g_free(config->values[index]);
    g_free(config->origins[index]);
    config->values[index] = g_steal_pointer(&value);
    config->origins[index] = g_strdup(origin);
    return true;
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
    config->values = g_new0(char *, KEY_COUNT);
    config->origins = g_new0(char *, KEY_COUNT);
    for (size_t i = 0; i < KEY_COUNT; i++)
        if (keys[i].default_value)
            config_set(config, keys[i].name, keys[i].default_value, NULL, NULL);
    set_default_name(config);
    return config;
}

void config_free(Config *config) {
    for (size_t i = 0; i < KEY_COUNT; i++) {
        g_free(config->values[i]);
        g_free(config->origins[i]);
    }
    g_free(config->values);
    g_free(config->origins);
    g_free(config);
}

char *config_format(const Config *config) {
    GString *text = g_string_new(NULL);
    for (size_t i = 0; i < KEY_COUNT; i++) {
        const char *name = keys[i].name;
        size_t size = section_size(name);
        if (i == 0 || !in_section(&keys[i - 1], name, size))
            g_string_append_printf(text, "%s[%.*s]\n", i ? "\n" : "", (int)size, name);

        const char *value = config->values[i];
        g_autofree char *read_back = unwrap(&keys[i], value);
        const char *quote = strcmp(read_back, value) == 0 ? "" : "\"";
        g_string_append_printf(text, "%s = %s%s%s\n", name + size + 1, quote, value, quote);
    }
    return g_string_free(text, FALSE);
}
