/* The daemon has checked all that it can without GStreamer. */
#include "player/setup/settings.h"

#include "base/player-protocol.h"
#include "base/text.h"
#include "player/pipeline/pipeline.h"

bool player_settings_read(PlayerSettings *settings, GVariant *fields, GError **error) {
    const char *chord = NULL;
    *settings = (PlayerSettings){0};
    const struct {
        const char *name, *format;
        void *value;
    } members[] = {
        {"name", "s", &settings->name},
        {"log-level", "s", &settings->log_level},
        {"decoder", "s", &settings->decoder},
        {"times-decoders", "b", &settings->times_decoders},
        {"video-sink", "s", &settings->video_sink},
        {"audio-sink", "s", &settings->audio_sink},
        {"audio-output", "s", &settings->audio_output},
        {"screen-output", "s", &settings->screen_output},
        {"fullscreen", "b", &settings->fullscreen},
        {"hides-when-idle", "b", &settings->hides_when_idle},
        {"rotation", "u", &settings->rotation},
        {"blank-seconds", "u", &settings->blank_seconds},
        {"fit", "u", &settings->fit},
        {"latencies", "s", &settings->latencies},
        {"sound-route", "u", &settings->sound_route},
        {"assumes-mpeg-h", "b", &settings->assumes_mpeg_h},
        {"negotiates-latency", "b", &settings->negotiates_latency},
        {"cec-device", "s", &settings->cec_device},
        {"wakes-television", "b", &settings->wakes_television},
        {"panel-output", "s", &settings->panel_output},
        {"panel-width", "u", &settings->panel_width},
        {"panel-height", "u", &settings->panel_height},
        {"panel-baud", "u", &settings->panel_baud},
        {"panel-threshold", "u", &settings->panel_threshold},
        {"microphone", "s", &settings->microphone},
        {"chord", "s", &chord},
    };
    bool good = true;
    for (size_t i = 0; i < G_N_ELEMENTS(members); i++) {
        good = good &&
               READ_FIELDS(fields, NAMED(members[i].name, members[i].format, members[i].value));
        if (good && *members[i].format == 's')
            *(const char **)members[i].value = g_intern_string(*(const char **)members[i].value);
    }
    return (good && chord_parse(chord, &settings->chord)) ||
           failure_to_error(error, FAILURE(FAILURE_OTHER_VERSION));
}

static bool check_link(const char *key, const char *source, const char *sink, GError **error) {
    if (text_is(sink, "auto") || text_is(source, "auto"))
        return true;
    g_autoptr(GError) cause = NULL;
    Pipeline trial;
    pipeline_init(&trial, NULL, NULL);
    GstElement *head = pipeline_append(&trial, NULL, source, &cause);
    bool good = head && pipeline_append(&trial, head, sink, &cause);
    pipeline_deinit(&trial);
    return good || failure_to_error(error, FAILURE(FAILURE_BAD_SETTING, key, cause->message));
}

bool player_settings_check(const PlayerSettings *settings, GError **error) {
    return check_link("video.sink", "videoconvert", settings->video_sink, error) &&
           check_link("audio.sink", "audioconvert", settings->audio_sink, error) &&
           check_link("input.microphone", settings->microphone, "audioconvert", error);
}
