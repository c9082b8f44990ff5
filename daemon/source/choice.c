#include "source/choice.h"

#include <string.h>

#include "base/error.h"
#include "base/log.h"
#include "base/text.h"
#include "lib/rtsp/offer.h"
#include "lib/rtsp/params.h"
#include "lib/uibc/capability.h"

#define BASIC_M3_NAMES \
    "wfd_content_protection\r\nwfd_video_formats\r\nwfd_audio_codecs\r\nwfd_client_rtp_ports\r\n"
#define WINDOWS_M3_NAMES \
    "intel_friendly_name\r\nintel_sink_version\r\n" WFD_LATENCY "\r\n" WFD_FORMAT_CHANGE \
    "\r\n" WFD_DIAGNOSTICS "\r\n" WFD_CURSOR "\r\n" WFD_RTCP "\r\n" WFD_FORMATS_3_2 \
    "\r\n" WFD_MAX_BITRATE "\r\n"

static bool is_3_2(WfdMode mode) {
    return mode.width * 2 == mode.height * 3 && mode.height > 1080;
}

static bool needs_release2(const SourceOptions *options) {
    WfdVideoFormats old = wfd_video_formats_all(WFD_PROFILE_BASELINE);
    return options->codec == WFD_H265 ||
           (options->mode.width && !wfd_video_formats_has(&old, options->mode) &&
            !is_3_2(options->mode));
}

char *choice_m3_names(const SourceOptions *options) {
    return g_strconcat(BASIC_M3_NAMES, options->style.input ? WFD_INPUT_CAPABILITY "\r\n" : "",
                       options->style.knows_extensions ? WINDOWS_M3_NAMES : "",
                       options->takes_forwarded ? UIBC_FORWARDING "\r\n" : "",
                       options->voice ? UIBC_VOICE "\r\n" : "",
                       needs_release2(options) ? WFD_FORMATS_RELEASE2 "\r\n" : "", NULL);
}

static const char *answer(const GPtrArray *offer, const char *name) {
    const char *value = wfd_params_get(offer, name);
    return value ? value : "none";
}

static bool read_extensions(Choice *choice, const SourceOptions *options, const GPtrArray *offer,
                            GError **error) {
    log_info("the sink is \"%s\" (%s)", answer(offer, "intel_friendly_name"),
             answer(offer, "intel_sink_version"));
    unsigned bits = 0;
    if (text_to_unsigned(answer(offer, WFD_MAX_BITRATE), 10, G_MAXUINT, &bits) && bits >= 100000)
        choice->kilobits = MIN(choice->kilobits, bits / 1000);
    choice->takes_reports = text_is(answer(offer, WFD_RTCP), "supported");

    g_auto(GStrv) cursor = text_split(answer(offer, WFD_CURSOR), " ");
    unsigned port = 0;
    if (options->cursor &&
        !(g_strv_length(cursor) == 4 && text_to_unsigned(cursor[3], 16, UINT16_MAX, &port)))
        return error_set(error, "--cursor: the sink does not draw a pointer");
    choice->cursor_port = (uint16_t)port;
    if (options->sets_latency && !text_is(answer(offer, WFD_LATENCY), "supported"))
        return error_set(error, "--latency: the sink does not let a source choose");
    if (options->second_mode.width && !text_is(answer(offer, WFD_FORMAT_CHANGE), "supported"))
        return error_set(error, "--then: the sink cannot change its format in mid-stream");
    return true;
}

bool choice_make(Choice *choice, const SourceOptions *options, const GPtrArray *offer,
                 GError **error) {
    WfdVideoFormats video = {0};
    WfdAudioFormats audio = {0};
    wfd_audio_formats_parse(answer(offer, "wfd_audio_codecs"), &audio);
    if (!needs_release2(options))
        wfd_video_formats_parse(answer(offer, "wfd_video_formats"), &video);
    else if (!wfd_video_formats_parse_release2(answer(offer, WFD_FORMATS_RELEASE2), options->codec,
                                               &video))
        return error_set(error,
                         "the sink offers no such format of release 2; set video.release2 on it");

    wfd_video_formats_limit(&video, (WfdMode){1920, 1080, 30});
    *choice = (Choice){.mode = options->mode.width ? options->mode : wfd_video_formats_best(&video),
                       .audio = options->audio_forced || audio.modes[options->style.audio]
                                    ? options->style.audio
                                    : wfd_audio_formats_first(&audio).codec,
                       .kilobits = options->kilobits};
    if (!choice->mode.width)
        return error_set(error, "the sink offers no video mode");
    if (options->takes_forwarded && text_is(answer(offer, UIBC_FORWARDING), "none"))
        return error_set(error, "--forwarded: the sink does not offer it; set input.forward on it");
    if (options->voice &&
        !strstr(answer(offer, UIBC_VOICE), voice_codec_name(options->voice_codec)))
        return error_set(error, "--voice: the sink does not offer it; set input.voice on it");
    return !options->style.knows_extensions || read_extensions(choice, options, offer, error);
}

char *choice_format(const Choice *choice, const SourceOptions *options) {
    WfdVideoFormats video = wfd_video_formats_single(WFD_PROFILE_BASELINE, choice->mode);
    WfdAudioFormats audio = wfd_audio_formats_stereo(choice->audio);
    video.codec = options->codec;
    bool is_release2 = needs_release2(options);
    g_autofree char *video_value = is_release2
                                       ? wfd_video_formats_format_release2(&video, 1, choice->mode)
                                       : wfd_video_formats_format_choice(&video);
    g_autofree char *audio_value = wfd_audio_formats_format(&audio);
    g_autofree char *size_3_2 = wfd_video_formats_format_3_2(&video);
    GString *lines = g_string_new(NULL);
    g_string_printf(lines, "%s: %s\r\nwfd_audio_codecs: %s\r\n",
                    is_release2 ? WFD_FORMATS_RELEASE2 : "wfd_video_formats", video_value,
                    audio_value);
    if (is_3_2(choice->mode))
        g_string_append_printf(lines, WFD_FORMATS_3_2 ": %s\r\n", size_3_2);
    if (options->sets_latency)
        g_string_append_printf(lines, WFD_LATENCY ": %s\r\n", latency_mode_name(options->latency));
    if (options->takes_forwarded)
        g_string_append(lines, UIBC_FORWARDING ": enable\r\n");
    if (options->voice)
        g_string_append_printf(lines, UIBC_VOICE ": %s\r\n",
                               voice_codec_name(options->voice_codec));
    return g_string_free(lines, FALSE);
}
