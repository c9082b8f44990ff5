/* wfdconvert: the one conversion that lies between a software decoder and most screens, from I420
 * to BGRx. videoconvert takes over three times as long for it. All else passes through untouched,
 * and so does I420 where the sink takes that. */

#include "converter.h"

#include "lib/pixels/convert.h"

struct _WfdConverter {
    GstVideoFilter parent;
};

G_DEFINE_TYPE(WfdConverter, wfd_converter, GST_TYPE_VIDEO_FILTER)

static GstStaticCaps planar = GST_STATIC_CAPS("video/x-raw, format=I420");
static GstStaticCaps packed = GST_STATIC_CAPS("video/x-raw, format=BGRx");
static GstStaticPadTemplate sink_template = GST_STATIC_PAD_TEMPLATE(
    "sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS("video/x-raw(ANY)"));
static GstStaticPadTemplate source_template = GST_STATIC_PAD_TEMPLATE(
    "src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS("video/x-raw(ANY)"));

static GstCaps *transform_caps(GstBaseTransform *base, GstPadDirection direction, GstCaps *caps,
                               GstCaps *filter) {
    bool is_input = direction == GST_PAD_SINK;
    g_autoptr(GstCaps) convertible = gst_static_caps_get(is_input ? &planar : &packed);
    GstCaps *converted = gst_caps_make_writable(gst_caps_intersect(caps, convertible));
    for (unsigned i = 0; i < gst_caps_get_size(converted); i++) {
        GstStructure *format = gst_caps_get_structure(converted, i);
        gst_structure_remove_fields(format, "colorimetry", "chroma-site", NULL);
        gst_structure_set(format, "format", G_TYPE_STRING, is_input ? "BGRx" : "I420", NULL);
    }
    g_autoptr(GstCaps) both = gst_caps_merge(gst_caps_ref(caps), converted);
    return filter ? gst_caps_intersect_full(filter, both, GST_CAPS_INTERSECT_FIRST)
                  : g_steal_pointer(&both);
}

static GstCaps *fixate_caps(GstBaseTransform *base, GstPadDirection direction, GstCaps *caps,
                            GstCaps *choices) {
    if (!gst_caps_can_intersect(caps, choices))
        return gst_caps_fixate(choices);
    gst_caps_unref(choices);
    return gst_caps_ref(caps);
}

static gboolean set_info(GstVideoFilter *filter, GstCaps *input_caps, GstVideoInfo *input,
                         GstCaps *output_caps, GstVideoInfo *output) {
    gst_base_transform_set_passthrough(GST_BASE_TRANSFORM(filter), input->finfo == output->finfo);
    return TRUE;
}

static GstFlowReturn transform_frame(GstVideoFilter *filter, GstVideoFrame *input,
                                     GstVideoFrame *output) {
    Raster from = raster_of_frame(input);
    Raster to = raster_of_frame(output);
    raster_convert(&from, &to);
    return GST_FLOW_OK;
}

static void wfd_converter_init(WfdConverter *self) {
}

static void wfd_converter_class_init(WfdConverterClass *class) {
    GST_BASE_TRANSFORM_CLASS(class)->transform_caps = transform_caps;
    GST_BASE_TRANSFORM_CLASS(class)->fixate_caps = fixate_caps;
    GST_BASE_TRANSFORM_CLASS(class)->transform_ip_on_passthrough = FALSE;
    GST_VIDEO_FILTER_CLASS(class)->set_info = set_info;
    GST_VIDEO_FILTER_CLASS(class)->transform_frame = transform_frame;

    GstElementClass *element = GST_ELEMENT_CLASS(class);
    gst_element_class_add_static_pad_template(element, &sink_template);
    gst_element_class_add_static_pad_template(element, &source_template);
    gst_element_class_set_static_metadata(element, "Fast colour conversion",
                                          "Filter/Converter/Video", "Converts I420 to BGRx",
                                          "The mirasink authors");
}
