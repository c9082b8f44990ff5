/* Stand-ins for hardware H.264 decoders, since the test machines have none. Each wraps avdec_h264.
 * One opens only if the variable FAKE_ and its name says how it behaves:
 *
 *   works, small, slow, fails-to-start, fails-later or goes-quiet.
 *
 *   pi, as v4l2h264dec on bcm2835-codec. It has that one's lists of caps and its DMA buffers, takes
 *   in 2 MB at once, and drops every picture from a missing frame until the next IDR. slow-pi takes
 *   25 ms for each picture.
 *
 *   intel, as vah264dec in GStreamer 1.24 and later.
 *
 *   rgb, for a real KMS driver that takes no YUV.
 *
 * With FAKE_DRIVER, none opens in a process that started before that file was there.
 *
 * Each appends what it is given to the file FAKE_INPUT, if that is set. */
#include <gst/gst.h>
#include <stdio.h>
#include <unistd.h>

#include "fake-output.h"

#define PACKAGE "mirasink-tests"
#define GOOD_FRAMES 10
#define ANY_STREAM "video/x-h264, stream-format=byte-stream, alignment=au, parsed=true"
#define SMALL_STREAM ANY_STREAM ", profile=constrained-baseline, width=[16,1280], height=[16,720]"
#define PI_STREAM \
    ANY_STREAM \
    ", profile={baseline,constrained-baseline,main,high}, width=[32,1920], " \
    "height=[32,1920], level=(string){1,1b,1.1,1.2,1.3,2,2.1,2.2,3,3.1,3.2,4,4.1,4.2}, " \
    "colorimetry={bt709,bt601,smpte240m,bt2020}"

typedef struct {
    GstBin parent;
    const char *behaviour; /* or NULL */
    unsigned frames;
    GstClockTime last, step; /* since the last IDR */
    gboolean is_damaged;
} FakeDecoder;

typedef GstBinClass FakeDecoderClass;
typedef GstBin FakeConverter;
typedef GstBinClass FakeConverterClass;

GType fake_decoder_get_type(void);
G_DEFINE_TYPE(FakeDecoder, fake_decoder, GST_TYPE_BIN)
GType fake_converter_get_type(void);
G_DEFINE_TYPE(FakeConverter, fake_converter, GST_TYPE_BIN)

static GstCaps *idr_mark, *rtp_mark;
static gboolean has_driver;

static gboolean behaves(const FakeDecoder *self, const char *how) {
    return g_strcmp0(self->behaviour, how) == 0;
}

static void keep_input(GstBuffer *frame) {
    FILE *file = g_getenv("FAKE_INPUT") ? fopen(g_getenv("FAKE_INPUT"), "ae") : NULL;
    GstMapInfo map;
    if (file && gst_buffer_map(frame, &map, GST_MAP_READ)) {
        g_assert(fwrite(map.data, map.size, 1, file) == 1);
        gst_buffer_unmap(frame, &map);
    }
    g_assert(!file || fclose(file) == 0);
}

static GstPadProbeReturn on_frame(GstPad *pad, GstPadProbeInfo *info, void *data) {
    FakeDecoder *self = data;
    keep_input(GST_PAD_PROBE_INFO_BUFFER(info));
    if (!GST_BUFFER_FLAG_IS_SET(GST_PAD_PROBE_INFO_BUFFER(info), GST_BUFFER_FLAG_DELTA_UNIT)) {
        info->data = gst_buffer_make_writable(GST_PAD_PROBE_INFO_BUFFER(info));
        gst_buffer_add_reference_timestamp_meta(info->data, idr_mark, 0, GST_CLOCK_TIME_NONE);
    }
    if (behaves(self, "slow"))
        g_usleep(80000);
    if (++self->frames <= GOOD_FRAMES)
        return GST_PAD_PROBE_OK;
    if (behaves(self, "fails-later"))
        GST_ELEMENT_ERROR(self, STREAM, DECODE, ("the device has hung"), (NULL));
    return behaves(self, "fails-later") || behaves(self, "goes-quiet") ? GST_PAD_PROBE_DROP
                                                                       : GST_PAD_PROBE_OK;
}

static GstPadProbeReturn on_pi_picture(GstPad *pad, GstPadProbeInfo *info, void *data) {
    FakeDecoder *self = data;
    GstBuffer *picture = GST_PAD_PROBE_INFO_BUFFER(info);
    const GstReferenceTimestampMeta *sent =
        gst_buffer_get_reference_timestamp_meta(picture, rtp_mark);
    GstClockTime time = sent ? sent->timestamp : 0;
    GstClockTime step = time - self->last;
    gboolean is_idr = gst_buffer_get_reference_timestamp_meta(picture, idr_mark) != NULL;
    self->is_damaged = !is_idr && (self->is_damaged || (self->step && step > self->step * 3 / 2));
    self->step = is_idr ? 0 : step;
    self->last = time;
    if (behaves(self, "slow-pi"))
        g_usleep(25000);
    return self->is_damaged ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition) {
    const FakeDecoder *self = (FakeDecoder *)element;
    if ((transition == GST_STATE_CHANGE_NULL_TO_READY && !self->behaviour) ||
        (transition == GST_STATE_CHANGE_READY_TO_PAUSED && behaves(self, "fails-to-start")))
        return GST_STATE_CHANGE_FAILURE;
    return GST_ELEMENT_CLASS(fake_decoder_parent_class)->change_state(element, transition);
}

static void expose(GstBin *bin, GstElement *element, const char *name) {
    g_autoptr(GstPad) pad = gst_element_get_static_pad(element, name);
    gst_element_add_pad(GST_ELEMENT(bin), gst_ghost_pad_new(name, pad));
}

static GstElement *append(FakeDecoder *self, GstElement *after, GstElement *element) {
    gst_bin_add(GST_BIN(self), element);
    g_assert(!after || gst_element_link(after, element));
    return element;
}

static void build(FakeDecoder *self, const char *name) {
    g_autofree char *variable = g_strconcat("FAKE_", name, NULL);
    self->behaviour = has_driver ? g_getenv(variable) : NULL;
    gboolean is_pi = behaves(self, "pi") || behaves(self, "slow-pi");
    g_autofree char *chain = g_strdup_printf(
        "capsfilter caps=\"%s\" ! %s avdec_h264 thread-type=slice",
        is_pi                    ? PI_STREAM
        : behaves(self, "small") ? SMALL_STREAM
                                 : ANY_STREAM,
        is_pi ? "queue max-size-buffers=0 max-size-time=0 max-size-bytes=2000000 !" : "");
    GstElement *last = append(self, NULL, gst_parse_bin_from_description(chain, TRUE, NULL));
    expose(GST_BIN(self), last, "sink");
    g_autoptr(GstPad) input = gst_element_get_static_pad(last, "sink");
    gst_pad_add_probe(input, GST_PAD_PROBE_TYPE_BUFFER, on_frame, self, NULL);
    if (is_pi)
        gst_pad_add_probe(last->srcpads->data, GST_PAD_PROBE_TYPE_BUFFER, on_pi_picture, self,
                          NULL);

    if (is_pi || behaves(self, "intel") || behaves(self, "rgb"))
        last = append(self, last,
                      fake_output_new(is_pi                  ? OUTPUT_PI
                                      : behaves(self, "rgb") ? OUTPUT_RGB
                                                             : OUTPUT_INTEL));
    if (is_pi)
        last =
            append(self, last, gst_element_factory_make_full("queue", "max-size-bytes", 0, NULL));
    expose(GST_BIN(self), last, "src");
}

static void constructed(GObject *object) {
    G_OBJECT_CLASS(fake_decoder_parent_class)->constructed(object);
    build((FakeDecoder *)object, G_OBJECT_TYPE_NAME(object));
}

static void fake_decoder_init(FakeDecoder *self) {
}

static void fake_decoder_class_init(FakeDecoderClass *class) {
    static GstStaticPadTemplate input = GST_STATIC_PAD_TEMPLATE(
        "sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS("video/x-h264"));
    GstElementClass *element = GST_ELEMENT_CLASS(class);
    G_OBJECT_CLASS(class)->constructed = constructed;
    element->change_state = change_state;
    gst_element_class_add_static_pad_template(element, &input);
    gst_element_class_set_static_metadata(element, "Fake decoder", "Codec/Decoder/Video/Hardware",
                                          "For tests", "The mirasink authors");
}

static void fake_converter_init(FakeConverter *self) {
    GstElement *output = fake_output_new(OUTPUT_CONVERT);
    gst_bin_add(self, output);
    expose(self, output, "sink");
    expose(self, output, "src");
}

static void fake_converter_class_init(FakeConverterClass *class) {
    gst_element_class_set_static_metadata(GST_ELEMENT_CLASS(class), "Fake post-processor",
                                          "Filter/Converter/Video/Hardware", "For tests",
                                          "The mirasink authors");
}

static gboolean register_elements(GstPlugin *plugin) {
    /* The ranks are those of GStreamer 1.22. */
    static const struct {
        const char *name;
        unsigned rank;
    } decoders[] = {
        {"fakehwh264dec", GST_RANK_PRIMARY + 100},
        {"v4l2h264dec", GST_RANK_PRIMARY + 1},
        {"qsvh264dec", GST_RANK_MARGINAL},
        {"msdkh264dec", GST_RANK_NONE},
        {"vah264dec", GST_RANK_NONE},
    };
    idr_mark = gst_caps_new_empty_simple("timestamp/x-fake-idr");
    rtp_mark = gst_caps_new_empty_simple("timestamp/x-wfd-rtp-time");
    has_driver = !g_getenv("FAKE_DRIVER") || access(g_getenv("FAKE_DRIVER"), F_OK) == 0;
    for (size_t i = 0; i < G_N_ELEMENTS(decoders); i++)
        gst_element_register(plugin, decoders[i].name, decoders[i].rank,
                             g_type_register_static_simple(
                                 fake_decoder_get_type(), decoders[i].name,
                                 sizeof(FakeDecoderClass), NULL, sizeof(FakeDecoder), NULL, 0));
    return gst_element_register(plugin, "vapostproc", GST_RANK_NONE, fake_converter_get_type()) &&
           gst_element_register(plugin, "v4l2convert", GST_RANK_NONE,
                                g_type_register_static_simple(fake_converter_get_type(),
                                                              "v4l2convert",
                                                              sizeof(FakeConverterClass), NULL,
                                                              sizeof(FakeConverter), NULL, 0));
}

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, fakehardware, "For tests",
                  register_elements, MIRASINK_VERSION, "MIT/X11", PACKAGE, "Unknown package origin")
