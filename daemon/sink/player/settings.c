#include "sink/player/settings.h"

GVariant *player_settings(const Config *config, bool is_on_a_desktop) {
    bool hides =
        config->idle_screen == IDLE_AUTO ? is_on_a_desktop : config->idle_screen == IDLE_HIDE;
    const struct {
        const char *name;
        GVariant *value;
    } members[] = {
        {"name", g_variant_new_string(config->name)},
        {"log-level", g_variant_new_string(config->log_level)},
        {"decoder", g_variant_new_string(config->video_decoder)},
        {"times-decoders", g_variant_new_boolean(config->times_decoders)},
        {"video-sink", g_variant_new_string(config->video_sink)},
        {"audio-sink", g_variant_new_string(config->audio_sink)},
        {"audio-output", g_variant_new_string(config->audio_output)},
        {"screen-output", g_variant_new_string(config->screen_output)},
        {"fullscreen", g_variant_new_boolean(config->fullscreen)},
        {"hides-when-idle", g_variant_new_boolean(hides)},
        {"rotation", g_variant_new_uint32(config->rotation)},
        {"blank-seconds", g_variant_new_uint32(config->blank_seconds)},
        {"fit", g_variant_new_uint32(config->fit)},
        {"latencies", g_variant_new_string(config->latencies)},
        {"sound-route", g_variant_new_uint32(config->sound_route)},
        {"assumes-mpeg-h", g_variant_new_boolean(config->lip_sync_fallback == FALLBACK_MPEG_H)},
        {"negotiates-latency", g_variant_new_boolean(config->negotiates_latency)},
        {"cec-device", g_variant_new_string(config->cec_device)},
        {"wakes-television", g_variant_new_boolean(config->wakes_television)},
        {"panel-output", g_variant_new_string(config->panel_output)},
        {"panel-width", g_variant_new_uint32(config->panel_width)},
        {"panel-height", g_variant_new_uint32(config->panel_height)},
        {"panel-baud", g_variant_new_uint32(config->panel_baud)},
        {"panel-threshold", g_variant_new_uint32(config->panel_threshold)},
        {"microphone", g_variant_new_string(config->microphone)},
        {"chord", g_variant_new_string(config->chord)},
    };
    GVariantBuilder all = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);
    for (size_t i = 0; i < G_N_ELEMENTS(members); i++)
        g_variant_builder_add(&all, "{sv}", members[i].name, members[i].value);
    return g_variant_ref_sink(g_variant_builder_end(&all));
}
