/* A stand-in for a hardware H.264 decoder, since the test machines have none. It wraps avdec_h264,
 * and FAKE_HARDWARE says how it behaves: works, small, slow, fails-to-start, fails-later or
 * goes-quiet. */
#include <gst/gst.h>

#define PACKAGE "mirasink-tests"
#define GOOD_FRAMES 10

typedef struct {
    GstBin parent;
    unsigned frames;
} FakeDecoder;

typedef GstBinClass FakeDecoderClass;

GType fake_decoder_get_type(void);
G_DEFINE_TYPE(FakeDecoder, fake_decoder, GST_TYPE_BIN)

static gboolean behaves(const char *how) {
    return g_strcmp0(g_getenv("FAKE_HARDWARE"), how) == 0;
}

static GstPadProbeReturn on_frame(GstPad *pad, GstPadProbeInfo *info, void *data) {
    FakeDecoder *self = data;
    if (behaves("slow"))
        g_usleep(80000);
    if (++self->frames <= GOOD_FRAMES)
        return GST_PAD_PROBE_OK;
    if (behaves("fails-later"))
        GST_ELEMENT_ERROR(self, STREAM, DECODE, ("the device has hung"), (NULL));
    return behaves("fails-later") || behaves("goes-quiet") ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition) {
    if (transition == GST_STATE_CHANGE_READY_TO_PAUSED && behaves("fails-to-start"))
        return GST_STATE_CHANGE_FAILURE;
    return GST_ELEMENT_CLASS(fake_decoder_parent_class)->change_state(element, transition);
}

static void fake_decoder_init(FakeDecoder *self) {
    g_autofree char *chain = g_strdup_printf(
        "capsfilter caps=\"video/x-h264, stream-format=byte-stream, alignment=au, parsed=true%s\" "
        "! "
        "avdec_h264 thread-type=slice",
        behaves("small") ? ", profile=constrained-baseline, width=[16,1280], height=[16,720]" : "");
    GstElement *inner = gst_parse_bin_from_description(chain, TRUE, NULL);
    gst_bin_add(GST_BIN(self), inner);
    g_autoptr(GstPad) input = gst_element_get_static_pad(inner, "sink");
    g_autoptr(GstPad) output = gst_element_get_static_pad(inner, "src");
    gst_pad_add_probe(input, GST_PAD_PROBE_TYPE_BUFFER, on_frame, self, NULL);
    gst_element_add_pad(GST_ELEMENT(self), gst_ghost_pad_new("sink", input));
    gst_element_add_pad(GST_ELEMENT(self), gst_ghost_pad_new("src", output));
}

static void fake_decoder_class_init(FakeDecoderClass *class) {
    static GstStaticPadTemplate input = GST_STATIC_PAD_TEMPLATE(
        "sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS("video/x-h264"));
    GstElementClass *element = GST_ELEMENT_CLASS(class);
    element->change_state = change_state;
    gst_element_class_add_static_pad_template(element, &input);
    gst_element_class_set_static_metadata(element, "Fake decoder", "Codec/Decoder/Video/Hardware",
                                          "For tests", "The mirasink authors");
}

static gboolean register_elements(GstPlugin *plugin) {
    return gst_element_register(plugin, "fakehwh264dec", GST_RANK_PRIMARY + 100,
                                fake_decoder_get_type());
}

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, fakehardware, "For tests",
                  register_elements, MIRASINK_VERSION, "MIT/X11", PACKAGE, "Unknown package origin")
