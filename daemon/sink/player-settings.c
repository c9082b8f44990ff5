/* player/settings.c reads these. */
#include "sink/player-settings.h"

GVariant *player_settings(const Config *config, bool is_on_a_desktop) {
    bool hides =
        config->idle_screen == IDLE_AUTO ? is_on_a_desktop : config->idle_screen == IDLE_HIDE;
    return g_variant_ref_sink(g_variant_new_parsed(
        "({'name': <%s>, 'log-level': <%s>, 'decoder': <%s>, 'video-sink': <%s>, 'audio-sink': "
        "<%s>,"
        " 'fullscreen': <%b>, 'rotation': <%u>, 'fit': <%u>, 'chord': <%s>, 'hides-when-idle': "
        "<%b>,"
        " 'blank-seconds': <%u>},)",
        config->name, config->log_level, config->video_decoder, config->video_sink,
        config->audio_sink, config->fullscreen, config->rotation, config->fit, config->chord, hides,
        config->blank_seconds));
}
