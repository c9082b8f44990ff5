#include "sink/config/keys.h"

#include <net/if.h>
#include <string.h>

#include "base/text.h"
#include "lib/mddi/packet.h"
#include "lib/multiroom/channels.h"
#include "lib/rtsp/offer.h"
#include "lib/uibc/capability.h"
#include "lib/uibc/key-codes.h"

#define FORMAT_VERSION 1
#define MIN_SECRET_SIZE 10

static void *field(Config *config, const ConfigKey *key) {
    return (char *)config + key->field;
}

static void lower(char *value) {
    for (; *value; value++)
        *value = g_ascii_tolower(*value);
}

static bool read_text(Config *config, const ConfigKey *key, char *value) {
    if (text_is(value, "auto") || text_is(value, "software"))
        lower(value);
    *(const char **)field(config, key) = value;
    return *value;
}

static bool read_name(Config *config, const ConfigKey *key, char *value) {
    g_autofree char *clean = text_clean(value, WFD_MAX_NAME_SIZE);
    config->name = value;
    return *value && strcmp(clean, value) == 0;
}

static bool read_switch(Config *config, const ConfigKey *key, char *value) {
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
    int index = text_find(value, words, G_N_ELEMENTS(words));
    lower(value);
    *(bool *)field(config, key) = index % 2 == 1;
    return index >= 0;
}

static bool read_version(Config *config, const ConfigKey *key, char *value) {
    return strcmp(value, G_STRINGIFY(FORMAT_VERSION)) == 0;
}

static bool read_max_mode(Config *config, const ConfigKey *key, char *value) {
    lower(value);
    config->max_mode = (WfdMode){0};
    return text_is(value, "auto") ||
           (wfd_mode_parse(value, &config->max_mode) && config->max_mode.width >= 640 &&
            config->max_mode.height >= 360);
}

static bool read_max_profile(Config *config, const ConfigKey *key, char *value) {
    lower(value);
    config->profiles = WFD_PROFILE_BASELINE | (text_is(value, "high") ? WFD_PROFILE_HIGH : 0);
    return text_is(value, "high") || text_is(value, "baseline");
}

static bool read_bit_rate(Config *config, const ConfigKey *key, char *value) {
    return text_to_unsigned(value, 10, 200000, &config->max_kilobits) &&
           config->max_kilobits >= 500;
}

static bool read_codecs(Config *config, const ConfigKey *key, char *value) {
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

static bool read_channels(Config *config, const ConfigKey *key, char *value) {
    return text_to_unsigned(value, 10, 8, &config->max_channels) && config->max_channels >= 2;
}

static bool read_latency(Config *config, const ConfigKey *key, char *value) {
    lower(value);
    config->latency = LATENCY_LOW;
    config->latency_follows_source = text_is(value, "auto");
    return config->latency_follows_source || latency_mode_parse(value, &config->latency);
}

static bool read_rotation(Config *config, const ConfigKey *key, char *value) {
    return text_to_unsigned(value, 10, 270, &config->rotation) && config->rotation % 90 == 0;
}

static bool read_devices(Config *config, const ConfigKey *key, char *value) {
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

static bool read_chord(Config *config, const ConfigKey *key, char *value) {
    lower(value);
    config->chord = value;
    return chord_parse(value, &(Chord){0});
}

static bool read_key_code(Config *config, const ConfigKey *key, char *value) {
    Chord chord = {0};
    lower(value);
    bool good = chord_parse(value, &chord) && chord.count == 1;
    *(unsigned *)field(config, key) = chord.keys[0];
    return good;
}

static bool read_oui(Config *config, const ConfigKey *key, char *value) {
    lower(value);
    return strlen(value) == 6 && text_to_unsigned(value, 16, 0xffffff, &config->app_oui) &&
           config->app_oui > 0;
}

static bool read_units(Config *config, const ConfigKey *key, char *value) {
    g_auto(GStrv) words = text_split(value, ",; \t");
    for (char **word = words; *word && !text_is(value, "none"); word++)
        if (!g_regex_match_simple("^(user:)?[\\w:.@\\\\-]+\\.[a-z]+$", *word, G_REGEX_RAW, 0))
            return false;
    return read_text(config, key, value) && words[0];
}

static bool read_path(Config *config, const ConfigKey *key, char *value) {
    return read_text(config, key, value) && (text_is(value, "none") || value[0] == '/');
}

static bool read_panel_size(Config *config, const ConfigKey *key, char *value) {
    lower(value);
    g_auto(GStrv) sides = g_strsplit(value, "x", 0);
    return g_strv_length(sides) == 2 &&
           text_to_unsigned(sides[0], 10, MDDI_MAX_SIDE, &config->panel_width) &&
           text_to_unsigned(sides[1], 10, MDDI_MAX_SIDE, &config->panel_height) &&
           MIN(config->panel_width, config->panel_height) >= 16;
}

static bool read_baud(Config *config, const ConfigKey *key, char *value) {
    return text_to_unsigned(value, 10, 100000000, &config->panel_baud) &&
           config->panel_baud >= 1200;
}

static bool read_byte(Config *config, const ConfigKey *key, char *value) {
    return text_to_unsigned(value, 10, UINT8_MAX, field(config, key));
}

static bool read_interface(Config *config, const ConfigKey *key, char *value) {
    return read_text(config, key, value) && strlen(value) < IF_NAMESIZE && !strpbrk(value, " /*?[");
}

static bool read_p2p_group_kind(Config *config, const ConfigKey *key, char *value) {
    lower(value);
    config->autonomous_group = text_is(value, "autonomous");
    return config->autonomous_group || text_is(value, "negotiated");
}

/* For an enumeration whose names stand in order in the key's "a, b or c". */
static bool read_choice(Config *config, const ConfigKey *key, char *value) {
    g_auto(GStrv) words = text_split(key->expected, ", ");
    /* The last but one is "or". */
    unsigned last = g_strv_length(words) - 1;
    int index = text_find(value, (const char *const *)words, last - 1);
    index = text_is(value, words[last]) ? (int)last - 1 : index;
    lower(value);
    *(unsigned *)field(config, key) = (unsigned)MAX(index, 0);
    return index >= 0;
}

/* The channels on which a P2P group needs no radar detection. */
static bool read_wifi_channel(Config *config, const ConfigKey *key, char *value) {
    unsigned channel = 0;
    lower(value);
    text_to_unsigned(value, 10, 161, &channel);
    bool is_5_ghz =
        channel >= 149 ? channel % 4 == 1 : channel >= 36 && channel <= 48 && channel % 4 == 0;
    config->wifi_frequency = is_5_ghz                        ? 5000 + 5 * channel
                             : channel >= 1 && channel <= 13 ? 2407 + 5 * channel
                                                             : 0;
    return config->wifi_frequency || text_is(value, "auto");
}

static bool read_go_intent(Config *config, const ConfigKey *key, char *value) {
    return text_to_unsigned(value, 10, 15, &config->go_intent);
}

static bool read_seconds(Config *config, const ConfigKey *key, char *value) {
    return text_to_unsigned(value, 10, 7 * 24 * 3600, field(config, key));
}

static bool read_milliseconds(Config *config, const ConfigKey *key, char *value) {
    return text_to_unsigned(value, 10, LIP_MAX_LATENCY, field(config, key));
}

static bool read_offset(Config *config, const ConfigKey *key, char *value) {
    gint64 ms = 0;
    bool good = g_ascii_string_to_signed(value, 10, -CONFIG_MAX_TRIM, CONFIG_MAX_TRIM, &ms, NULL);
    *(int *)field(config, key) = (int)ms;
    return good;
}

static bool read_latencies(Config *config, const ConfigKey *key, char *value) {
    return read_text(config, key, value) && output_latencies_read(value, "", &(LipFacts){0});
}

static bool read_device(Config *config, const ConfigKey *key, char *value) {
    return read_path(config, key, value) || text_is(value, "auto");
}

static bool read_host(Config *config, const ConfigKey *key, char *value) {
    read_text(config, key, value);
    return !strpbrk(value, " \t/");
}

static bool read_secret(Config *config, const ConfigKey *key, char *value) {
    *(const char **)field(config, key) = value;
    return !*value || strlen(value) >= MIN_SECRET_SIZE;
}

static bool read_channel_choice(Config *config, const ConfigKey *key, char *value) {
    lower(value);
    return read_text(config, key, value) && channel_choice_parse(value, &(ChannelChoice){0});
}

static bool read_fixed_port(Config *config, const ConfigKey *key, char *value) {
    unsigned *port = field(config, key);
    return text_to_unsigned(value, 10, UINT16_MAX, port) && *port > 0;
}

static bool read_port(Config *config, const ConfigKey *key, char *value) {
    return text_to_unsigned(value, 10, UINT16_MAX, field(config, key));
}

static bool read_log_level(Config *config, const ConfigKey *key, char *value) {
    static const char *const words[] = {"error", "warning", "info", "debug"};
    lower(value);
    config->log_level = value;
    return text_find(value, words, G_N_ELEMENTS(words)) >= 0;
}

#define FIELD(member) offsetof(Config, member)
#define SWITCH "true or false"
#define OFFSET "a number of milliseconds from -250 to 250"
#define MILLISECONDS "a number of milliseconds up to 500"
#define OUTPUT "auto or a name from mirasinkctl outputs"
#define SINK "auto or a GStreamer description"

const ConfigKey config_keys[] = {
    {.name = "config.version",
     .default_value = G_STRINGIFY(FORMAT_VERSION),
     .read = read_version,
     .field = 0,
     .expected = G_STRINGIFY(FORMAT_VERSION) ", the only format that this mirasink knows"},
    {.name = "sink.name",
     .default_value = NULL,
     .read = read_name,
     .field = 0,
     .expected = "a name of 1 to 64 bytes without control characters",
     .is_free_text = true},
    {.name = "source.kind",
     .default_value = "auto",
     .read = read_choice,
     .field = FIELD(source_kind),
     .expected = "auto, windows, android, gnome or mirasink"},
    {.name = "video.sink",
     .default_value = "auto",
     .read = read_text,
     .field = FIELD(video_sink),
     .expected = SINK,
     .is_free_text = true},
    {.name = "video.decoder",
     .default_value = "auto",
     .read = read_text,
     .field = FIELD(video_decoder),
     .expected = "auto, software or a decoder's name"},
    {.name = "video.fullscreen",
     .default_value = "true",
     .read = read_switch,
     .field = FIELD(fullscreen),
     .expected = SWITCH},
    {.name = "video.fit",
     .default_value = "fit",
     .read = read_choice,
     .field = FIELD(fit),
     .expected = "fit, fill or crop"},
    {.name = "video.rotation",
     .default_value = "0",
     .read = read_rotation,
     .field = 0,
     .expected = "0, 90, 180 or 270"},
    {.name = "video.max-mode",
     .default_value = "auto",
     .read = read_max_mode,
     .field = 0,
     .expected = "auto or a mode from 640x360 up, such as 1280x720p60"},
    {.name = "video.measure-speed",
     .default_value = "true",
     .read = read_switch,
     .field = FIELD(times_decoders),
     .expected = SWITCH},
    {.name = "video.max-profile",
     .default_value = "high",
     .read = read_max_profile,
     .field = 0,
     .expected = "high or baseline"},
    {.name = "video.max-bitrate",
     .default_value = "50000",
     .read = read_bit_rate,
     .field = 0,
     .expected = "a number of kbit/s from 500 to 200000"},
    {.name = "video.release2",
     .default_value = "false",
     .read = read_switch,
     .field = FIELD(release2),
     .expected = SWITCH},
    {.name = "video.cursor",
     .default_value = "true",
     .read = read_switch,
     .field = FIELD(draws_cursor),
     .expected = SWITCH},
    {.name = "video.banner",
     .default_value = "true",
     .read = read_switch,
     .field = FIELD(shows_banner),
     .expected = SWITCH},
    {.name = "screen.output",
     .default_value = "auto",
     .read = read_text,
     .field = FIELD(screen_output),
     .expected = OUTPUT},
    {.name = "screen.idle",
     .default_value = "auto",
     .read = read_choice,
     .field = FIELD(idle_screen),
     .expected = "auto, show or hide"},
    {.name = "screen.blank-seconds",
     .default_value = "900",
     .read = read_seconds,
     .field = FIELD(blank_seconds),
     .expected = "a number of seconds up to a week, or 0 for never"},
    {.name = "audio.sink",
     .default_value = "auto",
     .read = read_text,
     .field = FIELD(audio_sink),
     .expected = SINK,
     .is_free_text = true},
    {.name = "audio.output",
     .default_value = "auto",
     .read = read_text,
     .field = FIELD(audio_output),
     .expected = OUTPUT},
    {.name = "audio.codecs",
     .default_value = "auto",
     .read = read_codecs,
     .field = 0,
     .expected = "auto, none, or a list from lpcm, aac and ac3"},
    {.name = "audio.max-channels",
     .default_value = "8",
     .read = read_channels,
     .field = 0,
     .expected = "a number from 2 to 8"},
    {.name = "latency.mode",
     .default_value = "auto",
     .read = read_latency,
     .field = 0,
     .expected = "auto, low, normal or high"},
    {.name = "lipsync.trim-ms",
     .default_value = "0",
     .read = read_offset,
     .field = FIELD(trim_ms),
     .expected = OFFSET},
    {.name = "lipsync.latencies",
     .default_value = "none",
     .read = read_latencies,
     .field = FIELD(latencies),
     .expected = "none, or a list of OUTPUT=VIDEO/AUDIO in milliseconds, such as HDMI-A-1*=40/120"},
    {.name = "lipsync.sound",
     .default_value = "auto",
     .read = read_choice,
     .field = FIELD(sound_route),
     .expected = "auto, screen, amplifier or other"},
    {.name = "lipsync.fallback",
     .default_value = "none",
     .read = read_choice,
     .field = FIELD(lip_sync_fallback),
     .expected = "none or mpeg-h"},
    {.name = "lipsync.input-cap-ms",
     .default_value = "40",
     .read = read_milliseconds,
     .field = FIELD(input_cap_ms),
     .expected = MILLISECONDS},
    {.name = "lipsync.negotiate",
     .default_value = "false",
     .read = read_switch,
     .field = FIELD(negotiates_latency),
     .expected = SWITCH},
    {.name = "cec.device",
     .default_value = "auto",
     .read = read_device,
     .field = FIELD(cec_device),
     .expected = "auto, none or a path such as /dev/cec0"},
    {.name = "cec.wake",
     .default_value = "true",
     .read = read_switch,
     .field = FIELD(wakes_television),
     .expected = SWITCH},
    {.name = "group.role",
     .default_value = "none",
     .read = read_choice,
     .field = FIELD(multiroom_role),
     .expected = "none, leader or follower"},
    {.name = "group.leader",
     .default_value = "",
     .read = read_host,
     .field = FIELD(multiroom_leader),
     .expected = "a host, or HOST:PORT"},
    {"group.key", "", read_secret, FIELD(multiroom_key), "a secret of at least 10 bytes", true,
     true},
    {.name = "group.port",
     .default_value = G_STRINGIFY(MULTIROOM_DEFAULT_PORT),
     .read = read_fixed_port,
     .field = FIELD(multiroom_port),
     .expected = "a port from 1 to 65535"},
    {.name = "group.plays",
     .default_value = "both",
     .read = read_choice,
     .field = FIELD(multiroom_plays),
     .expected = "both, picture or sound"},
    {.name = "group.channels",
     .default_value = "all",
     .read = read_channel_choice,
     .field = FIELD(multiroom_channels),
     .expected =
         "all, or a list from left, right, centre, lfe, rear-left, rear-right, side-left and "
         "side-right"},
    {.name = "group.offset-ms",
     .default_value = "0",
     .read = read_offset,
     .field = FIELD(multiroom_offset_ms),
     .expected = OFFSET},
    {.name = "group.timing",
     .default_value = "sink",
     .read = read_choice,
     .field = FIELD(multiroom_clock_method),
     .expected = "sink or source"},
    {.name = "group.margin-ms",
     .default_value = "20",
     .read = read_milliseconds,
     .field = FIELD(multiroom_margin_ms),
     .expected = MILLISECONDS},
    {.name = "group.input",
     .default_value = "false",
     .read = read_switch,
     .field = FIELD(multiroom_input),
     .expected = SWITCH},
    {.name = "input.enabled",
     .default_value = "true",
     .read = read_switch,
     .field = FIELD(input_enabled),
     .expected = SWITCH},
    {.name = "input.always-offer",
     .default_value = "none",
     .read = read_devices,
     .field = 0,
     .expected = "none, or a list from keyboard, mouse, touch, gestures, remote and gamepad"},
    {.name = "input.mouse",
     .default_value = "auto",
     .read = read_choice,
     .field = FIELD(mouse),
     .expected = "auto, absolute or relative"},
    {.name = "input.hid-touch",
     .default_value = "combined",
     .read = read_choice,
     .field = FIELD(hid_touch),
     .expected = "combined or separate"},
    {.name = "input.chord",
     .default_value = "ctrl+alt+shift+q",
     .read = read_chord,
     .field = 0,
     .expected = "up to six keys such as ctrl+alt+f12"},
    {.name = "input.timestamps",
     .default_value = "false",
     .read = read_switch,
     .field = FIELD(input_stamps),
     .expected = SWITCH},
    {.name = "input.batch",
     .default_value = "false",
     .read = read_switch,
     .field = FIELD(input_batches),
     .expected = SWITCH},
    {.name = "input.forward",
     .default_value = "false",
     .read = read_switch,
     .field = FIELD(forwards_input),
     .expected = SWITCH},
    {.name = "input.voice",
     .default_value = "false",
     .read = read_switch,
     .field = FIELD(voice_enabled),
     .expected = SWITCH},
    {.name = "input.voice-key",
     .default_value = "voicecommand",
     .read = read_key_code,
     .field = FIELD(voice_key),
     .expected = "one key such as f9"},
    {.name = "input.microphone",
     .default_value = "auto",
     .read = read_text,
     .field = FIELD(microphone),
     .expected = SINK,
     .is_free_text = true},
    {.name = "panel.output",
     .default_value = "none",
     .read = read_path,
     .field = FIELD(panel_output),
     .expected = "none, or the path of a serial line, socket or pipe"},
    {.name = "panel.size",
     .default_value = "320x240",
     .read = read_panel_size,
     .field = 0,
     .expected = "a size from 16x16 to 2048x2048"},
    {.name = "panel.baud",
     .default_value = "921600",
     .read = read_baud,
     .field = 0,
     .expected = "a number of bits a second from 1200 to 100000000"},
    {.name = "panel.threshold",
     .default_value = "0",
     .read = read_byte,
     .field = FIELD(panel_threshold),
     .expected = "a number up to 255"},
    {.name = "handover.mode",
     .default_value = "stop",
     .read = read_choice,
     .field = FIELD(handover_mode),
     .expected = "stop, stop-late or pause"},
    {.name = "handover.units",
     .default_value = "none",
     .read = read_units,
     .field = FIELD(handover_units),
     .expected = "none, or a list such as kiosk.service, user:radio.service"},
    {.name = "handover.players",
     .default_value = "false",
     .read = read_switch,
     .field = FIELD(handover_players),
     .expected = SWITCH},
    {.name = "appstart.enabled",
     .default_value = "false",
     .read = read_switch,
     .field = FIELD(app_start),
     .expected = SWITCH},
    {.name = "appstart.linger-seconds",
     .default_value = "120",
     .read = read_seconds,
     .field = FIELD(linger_seconds),
     .expected = "a number of seconds up to a week"},
    {.name = "appstart.oui",
     .default_value = "024d53",
     .read = read_oui,
     .field = 0,
     .expected = "six hexadecimal digits, not all zero"},
    {.name = "wifi.enabled",
     .default_value = "true",
     .read = read_switch,
     .field = FIELD(wifi_enabled),
     .expected = SWITCH},
    {.name = "wifi.interface",
     .default_value = "auto",
     .read = read_interface,
     .field = FIELD(wifi_interface),
     .expected = "auto or a name such as wlan0"},
    {.name = "wifi.group",
     .default_value = "autonomous",
     .read = read_p2p_group_kind,
     .field = 0,
     .expected = "autonomous or negotiated"},
    {.name = "wifi.channel",
     .default_value = "auto",
     .read = read_wifi_channel,
     .field = 0,
     .expected = "auto, 1 to 13, 36, 40, 44, 48, 149, 153, 157 or 161"},
    {.name = "wifi.go-intent",
     .default_value = "8",
     .read = read_go_intent,
     .field = 0,
     .expected = "a number from 0 to 15"},
    {.name = "lan.enabled",
     .default_value = "false",
     .read = read_switch,
     .field = FIELD(lan_enabled),
     .expected = SWITCH},
    {.name = "pairing.mode",
     .default_value = "auto",
     .read = read_choice,
     .field = FIELD(pairing_mode),
     .expected = "auto, pin, confirm or open"},
    {.name = "pairing.takeover",
     .default_value = "false",
     .read = read_switch,
     .field = FIELD(takeover),
     .expected = SWITCH},
    {.name = "rtp.port",
     .default_value = "19000",
     .read = read_port,
     .field = FIELD(rtp_port),
     .expected = "a port up to 65535, or 0 for any"},
    {.name = "rtp.resend",
     .default_value = "true",
     .read = read_switch,
     .field = FIELD(asks_again),
     .expected = SWITCH},
    {.name = "rtp.tcp",
     .default_value = "false",
     .read = read_switch,
     .field = FIELD(takes_tcp),
     .expected = SWITCH},
    {.name = "log.level",
     .default_value = "info",
     .read = read_log_level,
     .field = 0,
     .expected = "error, warning, info or debug"},
};

const size_t config_key_count = G_N_ELEMENTS(config_keys);
