/* The source's choices in M4. A mode or a profile that was not offered, or that we do not know, is
 * still accepted, and so is a line that we cannot read, because the player follows the stream
 * anyway. Only what would keep the stream from coming is refused. */
#include "lib/rtsp/selection.h"

#include <string.h>

#include "base/text.h"
#include "lib/rtsp/offer.h"
#include "lib/rtsp/params.h"

/* The reason codes of a 303 reply. */
typedef enum {
    ACCEPTED = 0,
    BAD_SYNTAX = 400,
    UNSUPPORTED_FORMAT = 415,
} Verdict;

static Verdict set_video(WfdSelection *selection, const WfdParam *param) {
    WfdVideoFormats video = selection->video;
    bool is_read = false;
    if (text_is(param->name, "wfd_video_formats"))
        is_read = wfd_video_formats_parse(param->value, &video);
    else if (text_is(param->value, "none"))
        return ACCEPTED;
    else if (text_is(param->name, WFD_FORMATS_3_2))
        is_read = wfd_video_formats_parse_3_2(param->value, &video);
    else if (text_is(param->name, WFD_FORMATS_CUSTOM))
        is_read = wfd_video_formats_parse_custom(param->value, &video);
    else
        is_read = wfd_video_formats_parse_release2(param->value, WFD_VIDEO_CODECS, &video);
    if (is_read)
        selection->video = video;
    selection->made = selection->names_video = true;
    selection->declines_video = text_is(param->value, "none");
    return ACCEPTED;
}

static Verdict set_audio(WfdSelection *selection, const char *value) {
    WfdAudioFormats formats;
    if (wfd_audio_formats_parse(value, &formats))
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
            return ACCEPTED;
    if (g_strlcpy(selection->url, urls[0], sizeof selection->url) > WFD_MAX_URL_SIZE)
        return BAD_SYNTAX;
    selection->made = true;
    return ACCEPTED;
}

/* The ports in this line are often wrong, and SETUP names the real one. */
static Verdict set_transport(WfdSelection *selection, const char *value) {
    g_auto(GStrv) words = text_split(value, "; \t");
    selection->is_over_tcp = text_is(words[0], "RTP/AVP/TCP");
    return selection->is_over_tcp && !selection->takes_tcp ? UNSUPPORTED_FORMAT : ACCEPTED;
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
        text_is(param->name, WFD_FORMATS_3_2) || text_is(param->name, WFD_FORMATS_CUSTOM))
        return set_video(selection, param);
    if (text_is(param->name, "wfd_audio_codecs") ||
        (text_is(param->name, "wfd2_audio_codecs") && !text_is(param->value, "none")))
        return set_audio(selection, param->value);
    if (text_is(param->name, "wfd_presentation_URL"))
        return set_url(selection, param->value);
    if (text_is(param->name, "wfd_client_rtp_ports"))
        return set_transport(selection, param->value);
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

/* Whatever their order, release 2 overrides release 1, then a 3:2 size, and then a custom one. */
#define RANKS 4
static unsigned rank(const WfdParam *param) {
    if (text_is(param->name, WFD_FORMATS_CUSTOM))
        return 3;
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
