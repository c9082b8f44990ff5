/* From what the player reports to what a source is offered. */
#include "sink/capabilities.h"

#include <string.h>

#include "base/text.h"

#define MAX_REASONS 4

bool capabilities_read(Capabilities *capabilities, sd_bus_message *reply) {
    WfdOffer offer = {0};
    const char *video = NULL;
    const char *audio = NULL;
    const char *display = NULL;
    const char *connector = NULL;
    const char *lacking = NULL;
    const void *edid = NULL;
    size_t edid_size = 0;
    if (sd_bus_message_read(reply, "sss(uuu)ss", &video, &audio, &display, &offer.screen.width,
                            &offer.screen.height, &offer.screen.rate, &connector, &lacking) < 0 ||
        sd_bus_message_read_array(reply, 'y', &edid, &edid_size) < 0 ||
        !wfd_video_formats_parse(video, &offer.video) ||
        !wfd_audio_formats_parse(audio, &offer.audio))
        return false;

    g_strlcpy(offer.connector, connector, sizeof offer.connector);
    if (edid_size > 0 && edid_size <= sizeof offer.edid) {
        memcpy(offer.edid, edid, edid_size);
        offer.edid_size = edid_size;
    }
    char **reasons = g_strsplit(lacking, "\n", MAX_REASONS);
    for (char **each = reasons; *each; each++) {
        g_autofree char *raw = *each;
        *each = text_clean(raw, 600);
    }
    capabilities_clear(capabilities);
    *capabilities = (Capabilities){offer, text_clean(display, 16), reasons};
    return true;
}

void capabilities_clear(Capabilities *capabilities) {
    g_clear_pointer(&capabilities->display, g_free);
    g_clear_pointer(&capabilities->lacking, g_strfreev);
}

WfdOffer capabilities_offer(const Capabilities *capabilities, const Config *config) {
    WfdOffer offer = capabilities->offer;
    g_strlcpy(offer.name, config->name, sizeof offer.name);
    offer.source_sets_latency = config->latency_follows_source;

    offer.video.profiles &= config->profiles;
    wfd_video_formats_limit_to_screen(&offer.video, offer.screen);
    wfd_video_formats_limit(&offer.video, config->max_mode);

    for (WfdAudioCodec codec = WFD_AUDIO_LPCM; codec < WFD_AUDIO_CODECS; codec++) {
        WfdAudioFormats allowed = {0};
        if (config->audio_codecs & 1U << codec)
            wfd_audio_formats_add(&allowed, codec, config->max_channels);
        offer.audio.modes[codec] &= allowed.modes[codec];
    }
    return offer;
}
