/* The answers to M3. Every name gets one, since some sources give up over a missing line. */
#include "lib/rtsp/offer.h"

#include <string.h>

#include "base/text.h"
#include "lib/rtsp/params.h"
#include "lib/uibc/capability.h"

#define EDID_BLOCK_SIZE 128

static char *answer_edid(const WfdOffer *offer) {
    size_t blocks = offer->edid_size / EDID_BLOCK_SIZE;
    if (blocks == 0)
        return g_strdup("none");
    GString *value = g_string_new(NULL);
    g_string_printf(value, "%04zX ", blocks);
    for (size_t i = 0; i < blocks * EDID_BLOCK_SIZE; i++)
        g_string_append_printf(value, "%02X", offer->edid[i]);
    return g_string_free(value, FALSE);
}

static const char *connector_code(const char *output) {
    static const char *const codes[][2] = {
        {"VGA", "00"},  {"SVIDEO", "01"}, {"Composite", "02"},   {"Component", "03"}, {"DVI", "04"},
        {"HDMI", "05"}, {"DP", "0A"},     {"DisplayPort", "0A"}, {"eDP", "0A"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(codes); i++)
        if (g_str_has_prefix(output, codes[i][0]))
            return codes[i][1];
    return "none";
}

/* Windows shows this name, and allows 18 bytes without a hyphen. */
static char *answer_friendly_name(const WfdOffer *offer) {
    char *name = g_strchug(g_strdelimit(g_strdup(offer->name), "-", ' '));
    text_truncate(name, 18);
    if (*g_strchomp(name))
        return name;
    g_free(name);
    return g_strdup("mirasink");
}

static char *answer_for_windows(const WfdOffer *offer, const char *name) {
    if (text_is(name, "intel_friendly_name"))
        return answer_friendly_name(offer);
    if (text_is(name, "intel_sink_manufacturer_name") || text_is(name, "intel_sink_model_name"))
        return g_strdup("mirasink");
    if (text_is(name, "intel_sink_version"))
        return g_strdup("product_ID=mirasink hw_version=0.0.0.0 sw_version=" MIRASINK_VERSION ".0");
    if (text_is(name, WFD_FORMATS_3_2))
        return wfd_video_formats_format_3_2(&offer->video);
    if (text_is(name, WFD_FORMATS_CUSTOM))
        return wfd_video_formats_format_custom(&offer->video);
    if (text_is(name, WFD_MAX_BITRATE))
        return g_strdup_printf("%u000", offer->max_kilobits);
    if (text_is(name, WFD_CURSOR) && offer->draws_cursor)
        return g_strdup_printf("none %04X %04X %04X", CURSOR_MAX_SIDE, CURSOR_MAX_SIDE,
                               offer->cursor_port);
    bool is_supported = text_is(name, WFD_DIAGNOSTICS) || text_is(name, WFD_RTCP) ||
                        text_is(name, WFD_FORMAT_CHANGE) ||
                        (text_is(name, WFD_LATENCY) && offer->source_sets_latency);
    return g_strdup(is_supported ? "supported" : "none");
}

char *wfd_offer_answer(const WfdOffer *offer, const char *name) {
    if (text_is(name, "wfd_video_formats"))
        return wfd_video_formats_format_offer(&offer->video, offer->screen);
    if (text_is(name, "wfd_audio_codecs") ||
        (text_is(name, "wfd2_audio_codecs") && offer->release2))
        return wfd_audio_formats_format(&offer->audio);
    if (text_is(name, "wfd_client_rtp_ports"))
        return g_strdup_printf("RTP/AVP/%s;unicast %u 0 mode=play",
                               offer->asks_for_tcp ? "TCP" : "UDP", offer->rtp_port);
    if (text_is(name, "wfd_display_edid"))
        return answer_edid(offer);
    if (text_is(name, "wfd_connector_type"))
        return g_strdup(connector_code(offer->connector));
    if (text_is(name, WFD_INPUT_CAPABILITY)) {
        UibcCapability input = uibc_capability_for(offer->input_devices);
        return uibc_capability_format(&input);
    }
    if (text_is(name, UIBC_FORWARDING))
        return forwarded_devices_format(&offer->forwarded);
    if (text_is(name, UIBC_VOICE) && offer->has_voice)
        return g_strjoin(", ", voice_codec_name(VOICE_L16), voice_codec_name(VOICE_PCMU), NULL);
    if (text_is(name, "wfd_idr_request_capability"))
        return g_strdup("1");
    if (text_is(name, "wfd_standby_resume_capability"))
        return g_strdup("supported");
    if (text_is(name, WFD_FORMATS_RELEASE2) && offer->release2)
        return wfd_video_formats_format_release2((WfdVideoFormats[]){offer->video, offer->h265}, 2,
                                                 offer->screen);
    return answer_for_windows(offer, name);
}

bool wfd_offer_has_mode(const WfdOffer *offer, WfdVideoCodec codec, WfdMode mode) {
    return wfd_video_formats_has(codec == WFD_H265 ? &offer->h265 : &offer->video, mode);
}
