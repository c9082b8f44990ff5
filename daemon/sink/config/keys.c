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
    {"config.version", G_STRINGIFY(FORMAT_VERSION), read_version, 0,
     G_STRINGIFY(FORMAT_VERSION) ", the only format that this mirasink knows"},
    {"sink.name", NULL, read_name, 0, "a name of 1 to 64 bytes without control characters", true},
    {"source.kind", "auto", read_choice, FIELD(source_kind),
     "auto, windows, android, gnome or mirasink"},
    {"video.sink", "auto", read_text, FIELD(video_sink), SINK, true},
    {"video.decoder", "auto", read_text, FIELD(video_decoder),
     "auto, software or a decoder's name"},
    {"video.fullscreen", "true", read_switch, FIELD(fullscreen), SWITCH},
    {"video.fit", "fit", read_choice, FIELD(fit), "fit, fill or crop"},
    {"video.rotation", "0", read_rotation, 0, "0, 90, 180 or 270"},
    {"video.max-mode", "auto", read_max_mode, 0,
     "auto or a mode from 640x360 up, such as 1280x720p60"},
    {"video.measure-speed", "true", read_switch, FIELD(times_decoders), SWITCH},
    {"video.max-profile", "high", read_max_profile, 0, "high or baseline"},
    {"video.max-bitrate", "50000", read_bit_rate, 0, "a number of kbit/s from 500 to 200000"},
    {"video.release2", "false", read_switch, FIELD(release2), SWITCH},
    {"video.cursor", "true", read_switch, FIELD(draws_cursor), SWITCH},
    {"video.banner", "true", read_switch, FIELD(shows_banner), SWITCH},
    {"screen.output", "auto", read_text, FIELD(screen_output), OUTPUT},
    {"screen.idle", "auto", read_choice, FIELD(idle_screen), "auto, show or hide"},
    {"screen.blank-seconds", "900", read_seconds, FIELD(blank_seconds),
     "a number of seconds up to a week, or 0 for never"},
    {"audio.sink", "auto", read_text, FIELD(audio_sink), SINK, true},
    {"audio.output", "auto", read_text, FIELD(audio_output), OUTPUT},
    {"audio.codecs", "auto", read_codecs, 0, "auto, none, or a list from lpcm, aac and ac3"},
    {"audio.max-channels", "8", read_channels, 0, "a number from 2 to 8"},
    {"latency.mode", "auto", read_latency, 0, "auto, low, normal or high"},
    {"lipsync.trim-ms", "0", read_offset, FIELD(trim_ms), OFFSET},
    {"lipsync.latencies", "none", read_latencies, FIELD(latencies),
     "none, or a list of OUTPUT=VIDEO/AUDIO in milliseconds, such as HDMI-A-1*=40/120"},
    {"lipsync.sound", "auto", read_choice, FIELD(sound_route), "auto, screen, amplifier or other"},
    {"lipsync.fallback", "none", read_choice, FIELD(lip_sync_fallback), "none or mpeg-h"},
    {"lipsync.input-cap-ms", "40", read_milliseconds, FIELD(input_cap_ms), MILLISECONDS},
    {"lipsync.negotiate", "false", read_switch, FIELD(negotiates_latency), SWITCH},
    {"cec.device", "auto", read_device, FIELD(cec_device),
     "auto, none or a path such as /dev/cec0"},
    {"cec.wake", "true", read_switch, FIELD(wakes_television), SWITCH},
    {"group.role", "none", read_choice, FIELD(multiroom_role), "none, leader or follower"},
    {"group.leader", "", read_host, FIELD(multiroom_leader), "a host, or HOST:PORT"},
    {"group.key", "", read_secret, FIELD(multiroom_key), "a secret of at least 10 bytes", true,
     true},
    {"group.port", G_STRINGIFY(MULTIROOM_DEFAULT_PORT), read_fixed_port, FIELD(multiroom_port),
     "a port from 1 to 65535"},
    {"group.plays", "both", read_choice, FIELD(multiroom_plays), "both, picture or sound"},
    {"group.channels", "all", read_channel_choice, FIELD(multiroom_channels),
     "all, or a list from left, right, centre, lfe, rear-left, rear-right, side-left and "
     "side-right"},
    {"group.offset-ms", "0", read_offset, FIELD(multiroom_offset_ms), OFFSET},
    {"group.timing", "sink", read_choice, FIELD(multiroom_timing), "sink or source"},
    {"group.margin-ms", "20", read_milliseconds, FIELD(multiroom_margin_ms), MILLISECONDS},
    {"group.input", "false", read_switch, FIELD(multiroom_input), SWITCH},
    {"input.enabled", "true", read_switch, FIELD(input_enabled), SWITCH},
    {"input.always-offer", "none", read_devices, 0,
     "none, or a list from keyboard, mouse, touch, gestures, remote and gamepad"},
    {"input.mouse", "auto", read_choice, FIELD(mouse), "auto, absolute or relative"},
    {"input.hid-touch", "combined", read_choice, FIELD(hid_touch), "combined or separate"},
    {"input.chord", "ctrl+alt+shift+q", read_chord, 0, "up to six keys such as ctrl+alt+f12"},
    {"input.timestamps", "false", read_switch, FIELD(input_stamps), SWITCH},
    {"input.batch", "false", read_switch, FIELD(input_batches), SWITCH},
    {"input.forward", "false", read_switch, FIELD(forwards_input), SWITCH},
    {"input.voice", "false", read_switch, FIELD(voice_enabled), SWITCH},
    {"input.voice-key", "voicecommand", read_key_code, FIELD(voice_key), "one key such as f9"},
    {"input.microphone", "auto", read_text, FIELD(microphone), SINK, true},
    {"panel.output", "none", read_path, FIELD(panel_output),
     "none, or the path of a serial line, socket or pipe"},
    {"panel.size", "320x240", read_panel_size, 0, "a size from 16x16 to 2048x2048"},
    {"panel.baud", "921600", read_baud, 0, "a number of bits a second from 1200 to 100000000"},
    {"panel.threshold", "0", read_byte, FIELD(panel_threshold), "a number up to 255"},
    {"handover.mode", "stop", read_choice, FIELD(handover_mode), "stop, stop-late or pause"},
    {"handover.units", "none", read_units, FIELD(handover_units),
     "none, or a list such as kiosk.service, user:radio.service"},
    {"handover.players", "false", read_switch, FIELD(handover_players), SWITCH},
    {"appstart.enabled", "false", read_switch, FIELD(app_start), SWITCH},
    {"appstart.linger-seconds", "120", read_seconds, FIELD(linger_seconds),
     "a number of seconds up to a week"},
    {"appstart.oui", "024d53", read_oui, 0, "six hexadecimal digits, not all zero"},
    {"wifi.enabled", "true", read_switch, FIELD(wifi_enabled), SWITCH},
    {"wifi.interface", "auto", read_interface, FIELD(wifi_interface),
     "auto or a name such as wlan0"},
    {"wifi.group", "autonomous", read_p2p_group_kind, 0, "autonomous or negotiated"},
    {"wifi.channel", "auto", read_wifi_channel, 0,
     "auto, 1 to 13, 36, 40, 44, 48, 149, 153, 157 or 161"},
    {"wifi.go-intent", "8", read_go_intent, 0, "a number from 0 to 15"},
    {"lan.enabled", "false", read_switch, FIELD(lan_enabled), SWITCH},
    {"pairing.mode", "auto", read_choice, FIELD(pairing_mode), "auto, pin, confirm or open"},
    {"pairing.takeover", "false", read_switch, FIELD(takeover), SWITCH},
    {"rtp.port", "19000", read_port, FIELD(rtp_port), "a port up to 65535, or 0 for any"},
    {"rtp.resend", "true", read_switch, FIELD(asks_again), SWITCH},
    {"rtp.tcp", "false", read_switch, FIELD(takes_tcp), SWITCH},
    {"log.level", "info", read_log_level, 0, "error, warning, info or debug"},
};

const size_t config_key_count = G_N_ELEMENTS(config_keys);
