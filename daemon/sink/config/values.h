/* The configuration, as the daemon uses it. keys.c says which configuration key sets which
 * field. */
#pragma once

#include "base/handover.h"
#include "base/latency-mode.h"
#include "lib/hdmi/output-latencies.h"
#include "lib/multiroom/clock.h"
#include "lib/multiroom/message.h"
#include "lib/playout/cropping.h"
#include "lib/rtsp/audio-format.h"
#include "lib/rtsp/source-kind.h"
#include "lib/rtsp/video-format.h"

typedef enum {
    PAIRING_MODE_AUTO,
    PAIRING_MODE_PIN,
    PAIRING_MODE_CONFIRM,
    PAIRING_MODE_OPEN,
    PAIRING_MODES,
} PairingMode;

typedef enum {
    MOUSE_AUTO,
    MOUSE_ABSOLUTE,
    MOUSE_RELATIVE,
} MouseKind;

typedef enum {
    HID_TOUCH_COMBINED,
    HID_TOUCH_SEPARATE,
} HidTouch;

typedef enum {
    IDLE_AUTO,
    IDLE_SHOW,
    IDLE_HIDE,
} IdleChoice;

typedef enum {
    FALLBACK_NONE,
    FALLBACK_MPEG_H,
} LipSyncFallback;

#define CONFIG_MAX_TRIM 250

/* What `mirasinkctl set` has stored for one key. */
typedef struct {
    /* The value and origin that are not in use: those that the stored value overrides or, while
     * that is ignored, its own. The value is NULL if there is nothing to choose between. */
    char *other_value, *other_origin;
    char *objection; /* why it is ignored, or NULL */
} StoredValue;

/* docs/configuration.md describes every key. The strings belong to the Config. */
typedef struct {
    const char *name;
    SourceKind source_kind;
    const char *video_sink, *video_decoder;
    bool fullscreen;
    unsigned rotation; /* degrees clockwise */
    Fit fit;
    const char *screen_output;
    IdleChoice idle_screen;
    unsigned blank_seconds;
    WfdMode max_mode;
    unsigned profiles; /* WfdProfile bits */
    bool release2, draws_cursor, shows_banner, times_decoders;
    unsigned max_kilobits;
    const char *audio_sink, *audio_output;
    unsigned audio_codecs; /* a bit for each WfdAudioCodec */
    unsigned max_channels;
    bool latency_follows_source;
    LatencyMode latency;
    int trim_ms;
    const char *latencies;
    SoundRoute sound_route;
    LipSyncFallback lip_sync_fallback;
    unsigned input_cap_ms;
    bool negotiates_latency, wakes_television;
    const char *cec_device;
    MultiroomRole multiroom_role;
    const char *multiroom_leader, *multiroom_key; /* each may be empty */
    const char *multiroom_channels;
    unsigned multiroom_port, multiroom_margin_ms;
    ClockMethod multiroom_clock_method;
    MultiroomPlays multiroom_plays;
    int multiroom_offset_ms;
    bool multiroom_input;
    bool input_enabled, input_stamps, input_batches;
    unsigned always_offered; /* a UIBC_BIT for each device */
    MouseKind mouse;
    HidTouch hid_touch;
    const char *chord;
    bool forwards_input, voice_enabled;
    unsigned voice_key;
    const char *microphone;

    bool app_start;
    unsigned app_oui, linger_seconds;
    HandoverMode handover_mode;
    const char *handover_units;
    bool handover_players;

    const char *panel_output;
    unsigned panel_width, panel_height, panel_baud, panel_threshold;

    unsigned rtp_port;
    bool asks_again, takes_tcp;
    bool wifi_enabled, autonomous_group;
    unsigned go_intent;
    unsigned wifi_frequency; /* of wifi.channel, in MHz; or 0 */
    const char *wifi_interface;
    bool lan_enabled;
    PairingMode pairing_mode;
    bool takeover;
    const char *log_level;

    char **values, **origins; /* as written and where, for each key */
    StoredValue *stored;      /* for each key */
} Config;
