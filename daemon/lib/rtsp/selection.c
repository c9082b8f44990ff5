/* The source's choices in M4. A mode that was not offered is still accepted, because GNOME Network
 * Displays always sends 1080p30 and the player follows the stream anyway. Only what cannot be
 * played at all is refused. */
#include "lib/rtsp/selection.h"

#include <string.h>

#include "base/bytes.h"
#include "base/text.h"
#include "lib/rtsp/offer.h"
#include "lib/rtsp/params.h"

/* The reason codes of a 303 reply. */
typedef enum {
    ACCEPTED = 0,
    BAD_SYNTAX = 400,
    UNSUPPORTED_FORMAT = 415,
    UNSUPPORTED_PROFILE = 457,
} Verdict;

static Verdict judge_video(WfdSelection *selection) {
    const WfdVideoFormats *video = &selection->video;
    if (video->profiles && !(video->profiles & (WFD_PROFILE_BASELINE | WFD_PROFILE_HIGH)))
        return UNSUPPORTED_PROFILE;
    /* Empty masks are fine: another parameter, or the stream, then gives the size. */
    bool names_a_mode = !bytes_all_are((const uint8_t *)video->modes, sizeof video->modes, 0);
    if (names_a_mode && !wfd_video_formats_best(video).width)
        return UNSUPPORTED_FORMAT;
    selection->made = true;
    return ACCEPTED;
}

static Verdict set_video(WfdSelection *selection, const WfdParam *param) {
    WfdVideoFormats *video = &selection->video;
    if (text_is(param->name, "wfd_video_formats"))
        return wfd_video_formats_parse(param->value, video) ? judge_video(selection) : BAD_SYNTAX;
    if (text_is(param->value, "none"))
        return ACCEPTED;
    if (text_is(param->name, WFD_FORMATS_3_2))
        return wfd_video_formats_parse_3_2(param->value, video) ? judge_video(selection)
                                                                : BAD_SYNTAX;
    return wfd_video_formats_parse_release2(param->value, WFD_VIDEO_CODECS, video)
               ? judge_video(selection)
               : UNSUPPORTED_FORMAT;
}

static Verdict set_audio(WfdSelection *selection, const char *value) {
    WfdAudioFormats formats;
    if (!wfd_audio_formats_parse(value, &formats))
        return UNSUPPORTED_FORMAT;
    selection->audio = wfd_audio_formats_first(&formats);
    selection->made = true;
    return ACCEPTED;
}

static Verdict set_url(WfdSelection *selection, const char *value) {
    g_auto(GStrv) urls = text_split(value, " \t");
    if (!urls[0] || text_is(urls[0], "none"))
        return ACCEPTED;
    for (const char *c = urls[0]; *c; c++)
        if (!g_ascii_isgraph(*c))
            return BAD_SYNTAX;
    if (g_strlcpy(selection->url, urls[0], sizeof selection->url) > WFD_MAX_URL_SIZE)
        return BAD_SYNTAX;
    selection->made = true;
    return ACCEPTED;
}

/* The ports in this line are often wrong, and SETUP names the real one. */
static Verdict check_transport(const char *value) {
    g_auto(GStrv) words = text_split(value, "; \t");
    return text_is(words[0], "RTP/AVP/TCP") ? UNSUPPORTED_FORMAT : ACCEPTED;
}

void wfd_selection_set_input(WfdSelection *selection, const char *value) {
    uint16_t port = selection->input.port;
    selection->input = uibc_capability_parse(value);
    if (!selection->input.port)
        selection->input.port = port;
}

static bool is_release2(const WfdParam *param) {
    return g_ascii_strncasecmp(param->name, "wfd2_", strlen("wfd2_")) == 0;
}

static Verdict apply(WfdSelection *selection, const WfdParam *param) {
    if (is_release2(param) && !selection->takes_release2)
        return ACCEPTED;
    if (text_is(param->name, "wfd_video_formats") || text_is(param->name, WFD_FORMATS_RELEASE2) ||
        text_is(param->name, WFD_FORMATS_3_2))
        return set_video(selection, param);
    if (text_is(param->name, "wfd_audio_codecs") ||
        (text_is(param->name, "wfd2_audio_codecs") && !text_is(param->value, "none")))
        return set_audio(selection, param->value);
    if (text_is(param->name, "wfd_presentation_URL"))
        return set_url(selection, param->value);
    if (text_is(param->name, "wfd_client_rtp_ports"))
        return check_transport(param->value);
    if (text_is(param->name, WFD_LATENCY))
        latency_mode_parse(param->value, &selection->latency);
    if (text_is(param->name, WFD_INPUT_CAPABILITY))
        wfd_selection_set_input(selection, param->value);
    if (text_is(param->name, UIBC_FORWARDING))
        selection->takes_forwarded = text_is(param->value, "enable");
    if (text_is(param->name, UIBC_VOICE))
        selection->voice = voice_codec_parse(param->value);
    if (text_is(param->name, WFD_INPUT_SETTING))
        selection->input_suspended = text_is(param->value, "disable");
    return ACCEPTED;
}

/* Whatever their order, release 2 overrides release 1, and a 3:2 size overrides both. */
#define RANKS 3
static unsigned rank(const WfdParam *param) {
    if (text_is(param->name, WFD_FORMATS_3_2))
        return 2;
    return is_release2(param);
}

bool wfd_selection_update(WfdSelection *selection, const GPtrArray *params, GString *refusals) {
    WfdSelection updated = *selection;
    bool accepted = true;
    for (unsigned i = 0; i < RANKS * params->len; i++) {
        const WfdParam *param = params->pdata[i % params->len];
        Verdict verdict = rank(param) == i / params->len ? apply(&updated, param) : ACCEPTED;
        if (verdict != ACCEPTED) {
            g_string_append_printf(refusals, "%s: %d\r\n", param->name, verdict);
            accepted = false;
        }
    }
    if (accepted)
        *selection = updated;
    return accepted;
}
