/* libyuv has other code for each processor, so scripts/test arm matters to these tests. */
#include <math.h>
#include <stdbool.h>

#include "converter.h"
#include "suites.h"

#define WIDTH 48
#define HEIGHT 6
#define SIZE "width=48, height=6, framerate=30/1"
#define TOLERANCE 3

typedef struct {
    GstElement *element;
    GstPad *upstream, *downstream;
    size_t prefix; /* what downstream asks to have in front of each picture */
    GstBuffer *converted;
} Bench;

static GstFlowReturn on_buffer(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
    Bench *bench = gst_pad_get_element_private(pad);
    gst_clear_buffer(&bench->converted);
    bench->converted = buffer;
    return GST_FLOW_OK;
}

static gboolean on_query(GstPad *pad, GstObject *parent, GstQuery *query) {
    const Bench *bench = gst_pad_get_element_private(pad);
    if (GST_QUERY_TYPE(query) != GST_QUERY_ALLOCATION)
        return gst_pad_query_default(pad, parent, query);
    gst_query_add_allocation_param(query, NULL, &(GstAllocationParams){.prefix = bench->prefix});
    return TRUE;
}

static void join(GstPad *source, GstPad *sink) {
    ck_assert_int_eq(gst_pad_link(source, sink), GST_PAD_LINK_OK);
}

static void bench_init(Bench *bench, const char *colorimetry, size_t prefix) {
    static GstStaticPadTemplate packed = GST_STATIC_PAD_TEMPLATE(
        "sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS("video/x-raw, format=BGRx, " SIZE));
    g_setenv("GST_REGISTRY_DISABLE", "yes", TRUE);
    gst_init(NULL, NULL);
    *bench = (Bench){.element = gst_object_ref_sink(g_object_new(wfd_converter_get_type(), NULL)),
                     .upstream = gst_pad_new("src", GST_PAD_SRC),
                     .downstream = gst_pad_new_from_static_template(&packed, "sink"),
                     .prefix = prefix};
    gst_pad_set_element_private(bench->downstream, bench);
    gst_pad_set_chain_function(bench->downstream, on_buffer);
    gst_pad_set_query_function(bench->downstream, on_query);
    join(bench->upstream, bench->element->sinkpads->data);
    join(bench->element->srcpads->data, bench->downstream);
    gst_pad_set_active(bench->upstream, TRUE);
    gst_pad_set_active(bench->downstream, TRUE);
    gst_element_set_state(bench->element, GST_STATE_PLAYING);

    g_autoptr(GstCaps) caps = gst_caps_from_string("video/x-raw, format=I420, " SIZE);
    gst_caps_set_simple(caps, "colorimetry", G_TYPE_STRING, colorimetry, NULL);
    GstSegment segment;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_push_event(bench->upstream, gst_event_new_stream_start("test"));
    gst_pad_push_event(bench->upstream, gst_event_new_caps(caps));
    gst_pad_push_event(bench->upstream, gst_event_new_segment(&segment));
}

static void bench_deinit(Bench *bench) {
    gst_clear_buffer(&bench->converted);
    gst_element_set_state(bench->element, GST_STATE_NULL);
    gst_object_unref(bench->element);
    gst_object_unref(bench->upstream);
    gst_object_unref(bench->downstream);
}

typedef struct {
    const char *colorimetry;
    double red_share, blue_share;
    bool is_full_range;
} Colours;

static const Colours colours[] = {
    {.colorimetry = "bt601", .red_share = 0.299, .blue_share = 0.114},
    {.colorimetry = "bt709", .red_share = 0.2126, .blue_share = 0.0722},
    {"1:4:0:0", 0.299, 0.114, true}};

static uint8_t luma_at(size_t pixel) {
    return (uint8_t)(pixel * 255 / (WIDTH * HEIGHT - 1));
}

/* A picture with every luma, in one hue. */
static void assert_converts(Bench *bench, const Colours *space, uint8_t u, uint8_t v) {
    const size_t pixels = (size_t)WIDTH * HEIGHT;
    uint8_t planes[WIDTH * HEIGHT * 3 / 2];
    for (size_t i = 0; i < sizeof planes; i++)
        planes[i] = i < pixels ? luma_at(i) : i < pixels * 5 / 4 ? u : v;
    ck_assert_int_eq(gst_pad_push(bench->upstream, gst_buffer_new_memdup(planes, sizeof planes)),
                     GST_FLOW_OK);
    uint8_t got[WIDTH * HEIGHT][4];
    ck_assert_uint_eq(gst_buffer_extract(bench->converted, 0, got, sizeof got), sizeof got);

    double gain = space->is_full_range ? 2 : 2 * 255.0 / 224;
    double blue = (u - 128) * gain * (1 - space->blue_share);
    double red = (v - 128) * gain * (1 - space->red_share);
    double green = -(blue * space->blue_share + red * space->red_share) /
                   (1 - space->blue_share - space->red_share);
    for (size_t i = 0; i < pixels; i++) {
        double y = space->is_full_range ? luma_at(i) : (luma_at(i) - 16) * 255.0 / 219;
        const double wanted[] = {y + blue, y + green, y + red};
        /* With both luma and U beyond their nominal range, blue is not defined. */
        bool is_beyond = !space->is_full_range && (y < 0 || y > 255) && (u < 16 || u > 240);
        for (size_t c = is_beyond; c < G_N_ELEMENTS(wanted); c++)
            if (fabs(got[i][c] - CLAMP(wanted[c], 0, 255)) > TOLERANCE)
                ck_abort_msg("YUV %d %d %d gives %d for byte %zu, not %.1f", luma_at(i), u, v,
                             got[i][c], c, wanted[c]);
    }
}

START_TEST(every_colour_is_converted) {
    Bench bench;
    bench_init(&bench, colours[_i].colorimetry, 0);
    for (int u = 0; u <= 255; u += 15)
        for (int v = 0; v <= 255; v += 15)
            assert_converts(&bench, &colours[_i], (uint8_t)u, (uint8_t)v);
    bench_deinit(&bench);
}
END_TEST

START_TEST(the_output_may_begin_at_any_pixel_boundary) {
    Bench bench;
    bench_init(&bench, colours[0].colorimetry, 4 * (size_t)_i);
    assert_converts(&bench, &colours[0], 90, 200);
    bench_deinit(&bench);
}
END_TEST

void converter_tests(TCase *tests) {
    tcase_add_loop_test(tests, every_colour_is_converted, 0, G_N_ELEMENTS(colours));
    tcase_add_loop_test(tests, the_output_may_begin_at_any_pixel_boundary, 0, 4);
}
