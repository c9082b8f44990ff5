/* A decoder lists the profiles, levels and colorimetries that its driver has names for, and refuses
 * caps with any other, though it would decode the stream. So it is given caps from its own lists.
 */
#include "player/decode/decoder-chain.h"

#include "player/decode/decoders.h"

/* A decoder for each profile on the right also decodes the one on the left (H.264, A.2). */
static const struct {
    const char *given, *wider;
} wider_profiles[] = {
    {"constrained-high", "progressive-high"},
    {"progressive-high", "high"},
    {"constrained-baseline", "main"},
    {"main", "high"},
};

static bool lists(const GstCaps *accepted, const char *field, const char *value) {
    g_autoptr(GstCaps) wanted =
        gst_caps_new_simple(gst_structure_get_name(gst_caps_get_structure(accepted, 0)), field,
                            G_TYPE_STRING, value, NULL);
    return gst_caps_can_intersect(accepted, wanted);
}

static void adapt_profile(GstStructure *format, const GstCaps *accepted) {
    const char *profile = gst_structure_get_string(format, "profile");
    if (!profile || lists(accepted, "profile", profile))
        return;
    for (size_t i = 0; i < G_N_ELEMENTS(wider_profiles); i++) {
        if (!g_str_equal(profile, wider_profiles[i].given))
            continue;
        profile = wider_profiles[i].wider;
        if (lists(accepted, "profile", profile)) {
            gst_structure_set(format, "profile", G_TYPE_STRING, profile, NULL);
            return;
        }
    }
}

/* Encoders often state a higher level than they use. The size is still checked. */
static void adapt_level(GstStructure *format, const GstCaps *accepted) {
    static const char *const levels[] = {"6.2", "5.2", "5.1", "5", "4.2", "4.1", "4", "3.2", "3.1"};
    const char *level = gst_structure_get_string(format, "level");
    if (!level || lists(accepted, "level", level))
        return;
    for (size_t i = 0; i < G_N_ELEMENTS(levels); i++) {
        if (lists(accepted, "level", levels[i])) {
            gst_structure_set(format, "level", G_TYPE_STRING, levels[i], NULL);
            return;
        }
    }
}

static void replace_caps(GstPadProbeInfo *info, GstCaps *caps) {
    gst_event_unref(info->data);
    info->data = gst_event_new_caps(caps);
}

/* A copy to change, or NULL for another kind of event. */
static GstCaps *caps_of(GstPadProbeInfo *info) {
    GstCaps *caps = NULL;
    if (GST_EVENT_TYPE(GST_PAD_PROBE_INFO_EVENT(info)) == GST_EVENT_CAPS)
        gst_event_parse_caps(GST_PAD_PROBE_INFO_EVENT(info), &caps);
    return caps ? gst_caps_copy(caps) : NULL;
}

static GstPadProbeReturn on_parsed(GstPad *pad, GstPadProbeInfo *info, void *unused) {
    g_autoptr(GstCaps) caps = caps_of(info);
    g_autoptr(GstCaps) accepted = caps ? gst_pad_peer_query_caps(pad, NULL) : NULL;
    if (!accepted || gst_caps_get_size(accepted) == 0)
        return GST_PAD_PROBE_OK;
    GstStructure *format = gst_caps_get_structure(caps, 0);
    adapt_profile(format, accepted);
    adapt_level(format, accepted);
    /* A V4L2 driver may refuse even one that its element lists. Decoding does not depend on it. */
    if (gst_structure_has_field(gst_caps_get_structure(accepted, 0), "colorimetry"))
        gst_structure_remove_field(format, "colorimetry");
    replace_caps(info, caps);
    return GST_PAD_PROBE_OK;
}

GstElement *decoder_chain_append(Pipeline *pipeline, const char *name, StreamFormat format,
                                 GError **error) {
    WfdVideoCodec codec = format.codec;
    SpsOrigin origin = format.origin;
    g_autofree char *cropping =
        origin.left || origin.top
            ? g_strdup_printf(" ! video/x-raw ! videocrop qos=false left=%u top=%u", origin.left,
                              origin.top)
            : g_strdup("");
    /* Given whole access units, the parser holds none back; it adds the caps that hardware asks
     * for. */
    const char *parser = decoders_parser(name, codec);
    g_autofree char *description = g_strdup_printf(
        "appsrc name=source is-live=true format=time caps=%s,stream-format=byte-stream,alignment=au"
        " ! %s%s%s name=decoder%s",
        decoders_video_type(codec), parser ? parser : "", parser ? " name=parser ! " : "", name,
        cropping);
    GstElement *bin = pipeline_append(pipeline, NULL, description, error);
    if (!bin)
        return NULL;

    GstElement *decoder = pipeline_find(pipeline, "decoder");
    element_try_set(decoder, "thread-type", "slice");
    /* VA and stateless V4L2 decoders then give a picture out as soon as the SPS allows. "flexible"
     * would also guess, and can get the order wrong. */
    element_try_set(decoder, "compliance", "normal");
    element_try_set(decoder, "qos", "false");
    if (parser)
        gst_pad_add_probe(pipeline_find(pipeline, "parser")->srcpads->data,
                          GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, on_parsed, NULL, NULL);
    return bin;
}
