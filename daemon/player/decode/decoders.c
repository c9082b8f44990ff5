#include "player/decode/decoders.h"

#include <string.h>

#include "base/error.h"
#include "base/failure.h"
#include "base/text.h"
#include "lib/media/audio-caps.h"
#include "player/pipeline/pipeline.h"

/* The best software decodes whole access units with no parser before it, and with threads that add
 * no delay. */
static const struct {
    const char *type, *parser, *best_software;
} codecs[WFD_VIDEO_CODECS] = {
    [WFD_H264] = {"video/x-h264", "h264parse", "avdec_h264"},
    [WFD_H265] = {"video/x-h265", "h265parse", "avdec_h265"},
};

const char *decoders_video_type(WfdVideoCodec codec) {
    return codecs[codec].type;
}

static GList *list_decoders(const char *input) {
    g_autoptr(GstCaps) caps = gst_caps_from_string(input);
    GList *all =
        gst_element_factory_list_get_elements(GST_ELEMENT_FACTORY_TYPE_DECODER, GST_RANK_NONE);
    GList *fitting = gst_element_factory_list_filter(all, caps, GST_PAD_SINK, FALSE);
    gst_plugin_feature_list_free(all);
    return g_list_sort(fitting, gst_plugin_feature_rank_compare_func);
}

/* What the decoder accepts once it has opened its device, or NULL if it cannot. */
static GstCaps *accepted_caps(const char *name) {
    GstElement *floating = gst_element_factory_make(name, NULL);
    if (!floating)
        return NULL;
    g_autoptr(GstElement) decoder = gst_object_ref_sink(floating);
    g_autoptr(GstPad) pad = gst_element_get_static_pad(decoder, "sink");
    GstCaps *caps = NULL;
    if (pad && gst_element_set_state(decoder, GST_STATE_READY) == GST_STATE_CHANGE_SUCCESS)
        caps = gst_pad_query_caps(pad, NULL);
    gst_element_set_state(decoder, GST_STATE_NULL);
    return caps;
}

static bool accepts(const GstCaps *accepted, const char *description) {
    g_autoptr(GstCaps) wanted = gst_caps_from_string(description);
    return accepted && gst_caps_can_intersect(accepted, wanted);
}

static bool add_if_usable(GPtrArray *names, const char *name, WfdVideoCodec codec) {
    g_autoptr(GstCaps) caps = accepted_caps(name);
    bool usable = accepts(caps, codecs[codec].type) && !gst_caps_is_any(caps);
    if (usable)
        g_ptr_array_add(names, g_strdup(name));
    return usable;
}

static bool is_of_class(GstElementFactory *factory, const char *class) {
    return strstr(gst_element_factory_get_metadata(factory, GST_ELEMENT_METADATA_KLASS), class);
}

bool decoders_is_hardware(const char *name) {
    g_autoptr(GstElementFactory) factory = gst_element_factory_find(name);
    return factory && is_of_class(factory, "Hardware");
}

/* By how their names begin, from the least delay to the most. The stateless ones give a
 * picture out as soon as it is decoded. A stateful V4L2 decoder has queues of its own. vaapi, qsv
 * and msdk keep several pictures in flight. Rank says nothing of this, and in GStreamer 1.22 the VA
 * decoders have none. */
static int delay_class(GstElementFactory *factory) {
    static const char *const names[] = {"v4l2sl", "va", "nv", "v4l2", "", "vaapi", "qsv", "msdk"};
    int class = 0;
    size_t longest = 0;
    for (int i = 0; i < (int)G_N_ELEMENTS(names); i++) {
        if (g_str_has_prefix(GST_OBJECT_NAME(factory), names[i]) && strlen(names[i]) >= longest) {
            longest = strlen(names[i]);
            class = i;
        }
    }
    return class;
}

static int compare_delay(const void *one, const void *other) {
    return delay_class((GstElementFactory *)one) - delay_class((GstElementFactory *)other);
}

/* Bins such as vaapidecodebin only wrap another decoder, and put a queue after it. */
static bool is_candidate(GstElementFactory *factory, bool hardware) {
    return is_of_class(factory, "Video") && is_of_class(factory, "Hardware") == hardware &&
           !g_str_has_suffix(GST_OBJECT_NAME(factory), "bin");
}

static void add_hardware(GPtrArray *names, GList *factories, WfdVideoCodec codec) {
    /* The sort is stable, so rank decides within a class. */
    g_autoptr(GList) by_delay = g_list_sort(g_list_copy(factories), compare_delay);
    for (const GList *each = by_delay; each; each = each->next)
        if (is_candidate(each->data, true))
            add_if_usable(names, GST_OBJECT_NAME(each->data), codec);
}

static void add_software(GPtrArray *names, const GList *factories, WfdVideoCodec codec) {
    bool has_one = add_if_usable(names, codecs[codec].best_software, codec);
    for (const GList *each = factories; each && !has_one; each = each->next)
        has_one = is_candidate(each->data, false) &&
                  add_if_usable(names, GST_OBJECT_NAME(each->data), codec);
}

static char **find_video(const char *choice, WfdVideoCodec codec) {
    GPtrArray *names = g_ptr_array_new();
    if (text_is(choice, "auto") || text_is(choice, "software")) {
        GList *factories = list_decoders(codecs[codec].type);
        if (text_is(choice, "auto"))
            add_hardware(names, factories, codec);
        add_software(names, factories, codec);
        gst_plugin_feature_list_free(factories);
    } else {
        add_if_usable(names, choice, codec);
    }
    g_ptr_array_add(names, NULL);
    return (char **)g_ptr_array_free(names, names->len == 1);
}

char **decoders_find_video(const char *choice, GError **error) {
    char **names = find_video(choice, WFD_H264);
    if (!names && (text_is(choice, "auto") || text_is(choice, "software")))
        failure_to_error(error, FAILURE(FAILURE_NO_DECODER));
    else if (!names)
        failure_to_error(error, FAILURE(FAILURE_BAD_DECODER, "video.decoder", choice));
    return names;
}

char **decoders_find_h265(const char *choice) {
    return find_video(text_is(choice, "auto") ? choice : "software", WFD_H265);
}

WfdMode decoders_largest(const char *name, WfdVideoCodec codec) {
    static const WfdMode sizes[] = {{.width = 4500, .height = 3000},
                                    {.width = 4096, .height = 2160},
                                    {.width = 3840, .height = 2160},
                                    {.width = 2560, .height = 1600},
                                    {.width = 1920, .height = 1280}};
    g_autoptr(GstCaps) caps = accepted_caps(name);
    for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++) {
        /* One that states its levels must have those beyond 1080p60. */
        g_autofree char *size =
            g_strdup_printf("%s, width=%u, height=%u, level=(string)5.1", codecs[codec].type,
                            sizes[i].width, sizes[i].height);
        if (accepts(caps, size))
            return sizes[i];
    }
    return (WfdMode){0};
}

WfdVideoFormats decoders_video_formats(const char *name) {
    static const char *const levels[] = {"4.2", "4.1", "4", "3.2"};
    static const WfdMode sizes[] = {{1920, 1200, 0}, {1920, 1080, 0}, {1280, 720, 0}};
    g_autoptr(GstCaps) caps = accepted_caps(name);

    /* Whatever decodes High also decodes Constrained Baseline. */
    bool high = accepts(caps, "video/x-h264, profile={high, constrained-high, progressive-high}");
    WfdVideoFormats formats =
        wfd_video_formats_all(WFD_PROFILE_BASELINE | (high ? WFD_PROFILE_HIGH : 0));

    for (size_t i = 0; i < G_N_ELEMENTS(levels); i++) {
        g_autofree char *level = g_strdup_printf("video/x-h264, level=(string)%s", levels[i]);
        if (accepts(caps, level))
            break;
        wfd_video_formats_limit_level(&formats,
                                      (unsigned)(g_ascii_strtod(levels[i], NULL) * 10 - 0.5));
    }
    for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++) {
        g_autofree char *size =
            g_strdup_printf("video/x-h264, width=%u, height=%u", sizes[i].width, sizes[i].height);
        if (accepts(caps, size))
            break;
        wfd_video_formats_limit(&formats, i + 1 < G_N_ELEMENTS(sizes) ? sizes[i + 1]
                                                                      : (WfdMode){640, 480, 0});
    }
    return formats;
}

const char *decoders_parser(const char *name, WfdVideoCodec codec) {
    return strcmp(name, codecs[codec].best_software) == 0 ? NULL : codecs[codec].parser;
}

char *decoders_audio_chain(WfdAudioCodec codec) {
    if (codec == WFD_AUDIO_LPCM)
        return g_strdup("identity");

    const char *parser = codec == WFD_AUDIO_AAC ? "aacparse" : "ac3parse";
    GList *factories = list_decoders(codec == WFD_AUDIO_AAC ? AAC_CAPS : AC3_CAPS);
    char *chain = NULL;
    if (factories && element_is_installed(parser))
        chain = g_strdup_printf("%s name=parser ! %s", parser, GST_OBJECT_NAME(factories->data));
    gst_plugin_feature_list_free(factories);
    return chain;
}
