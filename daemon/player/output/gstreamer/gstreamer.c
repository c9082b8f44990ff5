/* A GStreamer video sink: the user's video.sink, XVideo, or kmssink where the driver is not atomic.
 * The output's thread pushes into it from a pad of our own. An appsrc would put a queue and a
 * thread in between, and so hide when the sink is busy. */
#include <gst/video/gstvideopool.h>
#include <gst/video/videooverlay.h>
#include <string.h>

#include "base/text.h"
#include "player/output/backend.h"
#include "player/output/plan.h"
#include "player/pipeline/pipeline.h"

/* For a sink that takes only a certain size, or none of our formats. Else it does nothing. */
#define ADAPTER \
    "videoscale add-borders=true n-threads=0 qos=false ! videoconvert n-threads=0 qos=false " \
    "dither=none"

typedef struct {
    Backend base;
    Backend *host; /* or NULL */
    char *description;

    /* These exist while it is started. */
    Pipeline pipeline;
    GstElement *sink;
    GstPad *pad;
    GstCaps *sink_caps;
    bool needs_exact_size;

    GstCaps *caps; /* that the sink has been given, or NULL */
    bool takes_any_layout;
    GstBufferPool *pool; /* for canvases; NULL until one is needed */
    GstVideoFrame frame; /* of the canvas, until that is presented */
    Canvas canvas;
    char *cause;
} GstreamerBackend;

static void drop_canvas(GstreamerBackend *self) {
    if (self->frame.buffer)
        gst_video_frame_unmap(&self->frame);
    self->frame.buffer = NULL;
}

static void drop_pool(GstreamerBackend *self) {
    if (self->pool)
        gst_buffer_pool_set_active(self->pool, FALSE);
    gst_clear_object(&self->pool);
}

static bool takes_format(const GstreamerBackend *self, GstVideoFormat format) {
    g_autoptr(GstCaps) caps = gst_caps_new_simple("video/x-raw", "format", G_TYPE_STRING,
                                                  gst_video_format_to_string(format), NULL);
    return gst_caps_can_intersect(self->sink_caps, caps);
}

static bool suits(const GstreamerBackend *self, const Plan *plan) {
    GstVideoFormat format = GST_VIDEO_INFO_FORMAT(&plan->format);
    if (plan->fills_area != self->needs_exact_size || plan->rotation ||
        plan->from.w != plan->format.width || plan->from.h != plan->format.height)
        return false;
    if (plan->is_direct &&
        gst_structure_has_field(gst_caps_get_structure(plan->picture->caps, 0), "drm-format"))
        return drm_formats_have(self->base.dma_formats, plan->picture->drm);
    return format == GST_VIDEO_FORMAT_BGRx || takes_format(self, format) ||
           !(takes_format(self, GST_VIDEO_FORMAT_I420) ||
             takes_format(self, GST_VIDEO_FORMAT_NV12) ||
             takes_format(self, GST_VIDEO_FORMAT_BGRx));
}

static GstQuery *ask_for_allocation(const GstreamerBackend *self, bool with_pool) {
    GstQuery *query = gst_query_new_allocation(self->caps, with_pool);
    gst_pad_peer_query(self->pad, query);
    return query;
}

static void negotiate(GstreamerBackend *self, const Plan *plan) {
    g_autoptr(GstCaps) caps =
        plan->is_direct ? gst_caps_ref(plan->picture->caps) : gst_video_info_to_caps(&plan->format);
    if (self->caps && gst_caps_is_equal(caps, self->caps))
        return;
    GstSegment segment;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_push_event(self->pad, gst_event_new_caps(caps));
    if (!self->caps)
        gst_pad_push_event(self->pad, gst_event_new_segment(&segment));
    gst_caps_replace(&self->caps, caps);
    drop_pool(self);
    g_autoptr(GstQuery) answer = ask_for_allocation(self, false);
    self->takes_any_layout = gst_query_find_allocation_meta(answer, GST_VIDEO_META_API_TYPE, NULL);
}

static bool has_plain_layout(const Picture *picture) {
    const GstVideoMeta *meta = gst_buffer_get_video_meta(picture->buffer);
    bool is_plain = gst_buffer_get_size(picture->buffer) == picture->format.size;
    for (unsigned i = 0; meta && i < meta->n_planes; i++)
        is_plain &= meta->stride[i] == picture->format.stride[i] &&
                    meta->offset[i] == picture->format.offset[i];
    return is_plain;
}

/* The sink's own pool saves it a copy. */
static void find_pool(GstreamerBackend *self, const Plan *plan) {
    g_autoptr(GstQuery) answer = ask_for_allocation(self, true);
    unsigned least = 0;
    if (gst_query_get_n_allocation_pools(answer) > 0)
        gst_query_parse_nth_allocation_pool(answer, 0, &self->pool, NULL, &least, NULL);
    if (!self->pool)
        self->pool = gst_video_buffer_pool_new();
    GstStructure *config = gst_buffer_pool_get_config(self->pool);
    gst_buffer_pool_config_set_params(config, self->caps, (unsigned)plan->format.size, least, 0);
    if (self->takes_any_layout)
        gst_buffer_pool_config_add_option(config, GST_BUFFER_POOL_OPTION_VIDEO_META);
    /* A pool that has had to change its parameters wants them confirmed. */
    if (!gst_buffer_pool_set_config(self->pool, config))
        gst_buffer_pool_set_config(self->pool, gst_buffer_pool_get_config(self->pool));
    gst_buffer_pool_set_active(self->pool, TRUE);
}

static bool prepare(Backend *backend, Plan *plan) {
    GstreamerBackend *self = (GstreamerBackend *)backend;
    drop_canvas(self);
    if (!suits(self, plan))
        return false;
    /* XVideo blends the edge of an odd size with black, so the last row and column are doubled.
     * GStreamer's layouts of 4:2:0 are the same for both sizes. */
    if (!plan->is_direct && GST_VIDEO_INFO_IS_YUV(&plan->format)) {
        plan->format.width = GST_ROUND_UP_2(plan->format.width);
        plan->format.height = GST_ROUND_UP_2(plan->format.height);
    }
    negotiate(self, plan);
    if (plan->is_direct)
        return self->takes_any_layout || picture_is_tiled(plan->picture) ||
               has_plain_layout(plan->picture);
    if (!self->pool)
        find_pool(self, plan);
    g_autoptr(GstBuffer) buffer = NULL;
    if (gst_buffer_pool_acquire_buffer(self->pool, &buffer, NULL) != GST_FLOW_OK)
        return false;
    gst_buffer_copy_into(buffer, plan->picture->buffer, GST_BUFFER_COPY_TIMESTAMPS, 0, (gsize)-1);
    if (!gst_video_frame_map(&self->frame, &plan->format, buffer, GST_MAP_READWRITE)) {
        self->frame.buffer = NULL;
        return false;
    }
    /* Nothing is known of what a pool's buffer holds. */
    self->canvas = (Canvas){.raster = raster_part(raster_of_frame(&self->frame), plan->from),
                            .place = plan->from};
    plan->canvas = &self->canvas;
    return true;
}

static void fill_padding(const Raster *raster) {
    if (raster->format == GST_VIDEO_FORMAT_BGRx)
        return;
    if (raster->width % 2)
        raster_extend_edge(raster);
    if (raster->height % 2)
        memcpy(raster_row(raster, 0, raster->height), raster_row(raster, 0, raster->height - 1),
               (size_t)GST_ROUND_UP_2(raster->width));
}

static const char *present(Backend *backend, Plan *plan) {
    GstreamerBackend *self = (GstreamerBackend *)backend;
    if (!plan->is_direct)
        fill_padding(&self->canvas.raster);
    GstBuffer *buffer =
        gst_buffer_ref(plan->is_direct ? plan->picture->buffer : self->frame.buffer);
    drop_canvas(self);
    GstFlowReturn flow = gst_pad_push(self->pad, buffer);
    g_autoptr(GstMessage) error = gst_bus_pop_filtered(self->pipeline.bus, GST_MESSAGE_ERROR);
    if (!self->cause && (error || flow <= GST_FLOW_NOT_NEGOTIATED))
        self->cause = error ? message_describe_error(error) : g_strdup(gst_flow_get_name(flow));
    return error || flow <= GST_FLOW_NOT_NEGOTIATED ? self->cause : NULL;
}

/* Returns whether the sink shows pictures of the area's size only. */
static bool lend_host(const GstreamerBackend *self) {
    g_autoptr(GPtrArray) elements = bin_list_elements(self->sink);
    bool needs_exact_size = false;
    for (unsigned i = 0; i < elements->len; i++) {
        GstElement *element = elements->pdata[i];
        /* The player has already decided when each picture is shown. */
        if (GST_OBJECT_FLAG_IS_SET(element, GST_ELEMENT_FLAG_SINK)) {
            element_try_set(element, "sync", "false");
            element_try_set(element, "async", "false");
            element_try_set(element, "qos", "false");
        }
        needs_exact_size |= self->host && self->host->driver->set_up_sink(self->host, element);
    }
    return needs_exact_size;
}

static void configure(Backend *backend) {
    if (((GstreamerBackend *)backend)->sink)
        lend_host((GstreamerBackend *)backend);
}

/* An element that shows no picture itself passes the caps' colorimetry on. Of those that do, the GL
 * sinks know two matrices, XVideo drivers agree only on BT.601, and waylandsink and kmssink tell
 * the display nothing. */
static ColourSet colours_of(GstElement *element) {
    if (!GST_IS_VIDEO_OVERLAY(element) && !element_is(element, "gtkwaylandsink"))
        return ALL_COLOURS;
    if (element_is(element, "xvimagesink"))
        return COLOUR_BIT(COLOUR_BT601);
    bool is_gl = element_is(element, "glimagesink") || element_is(element, "glimagesinkelement") ||
                 element_is(element, "glsinkbin");
    return is_gl ? COLOUR_BIT(COLOUR_BT601) | COLOUR_BIT(COLOUR_BT709) : 0;
}

static void add_dma_format(GArray *formats, const GValue *name) {
    DrmFormat format = drm_format_parse(G_VALUE_HOLDS_STRING(name) ? g_value_get_string(name) : "");
    g_array_append_val(formats, format);
}

static void examine_sink(GstreamerBackend *self) {
    Backend *backend = &self->base;
    g_autoptr(GPtrArray) elements = bin_list_elements(self->sink);
    backend->colours = ALL_COLOURS;
    for (unsigned i = 0; i < elements->len; i++) {
        /* v4l2sink is a video overlay only in name. */
        if (!element_is(elements->pdata[i], "v4l2sink"))
            backend->colours &= colours_of(elements->pdata[i]);
        backend->may_drop |= element_is(elements->pdata[i], "waylandsink");
    }
    g_autoptr(GstPad) input = gst_element_get_static_pad(self->sink, "sink");
    self->sink_caps = gst_pad_query_caps(input, NULL);
    g_array_set_size(backend->dma_formats, 0);
    for (unsigned i = 0; i < gst_caps_get_size(self->sink_caps); i++) {
        const GValue *names =
            gst_structure_get_value(gst_caps_get_structure(self->sink_caps, i), "drm-format");
        if (names && !GST_VALUE_HOLDS_LIST(names))
            add_dma_format(backend->dma_formats, names);
        for (unsigned j = 0;
             names && GST_VALUE_HOLDS_LIST(names) && j < gst_value_list_get_size(names); j++)
            add_dma_format(backend->dma_formats, gst_value_list_get_value(names, j));
    }
}

static void stop(Backend *backend) {
    GstreamerBackend *self = (GstreamerBackend *)backend;
    drop_canvas(self);
    /* The pool must go while its sink is still open. */
    gst_element_set_state(self->pipeline.element, GST_STATE_READY);
    drop_pool(self);
    pipeline_deinit(&self->pipeline);
    if (self->sink && self->host && self->host->driver->drain_sink)
        self->host->driver->drain_sink(self->host);
    gst_clear_object(&self->pad);
    gst_clear_object(&self->sink);
    gst_clear_caps(&self->sink_caps);
    gst_clear_caps(&self->caps);
    g_clear_pointer(&self->cause, g_free);
}

static bool start_pipeline(GstreamerBackend *self, GError **error) {
    Pipeline *pipeline = &self->pipeline;
    pipeline_init(pipeline, NULL, NULL);
    GstElement *adapter = pipeline_append(pipeline, NULL, ADAPTER, error);
    GstElement *sink =
        adapter ? pipeline_append(pipeline, adapter, self->description, error) : NULL;
    if (!sink)
        return false;
    self->sink = gst_object_ref(sink);
    /* Some sinks need the display before they open, and some exist only afterwards. */
    lend_host(self);
    if (!pipeline_set_state(pipeline, GST_STATE_READY, error))
        return false;
    self->needs_exact_size = lend_host(self);
    if (!pipeline_set_state(pipeline, GST_STATE_PLAYING, error))
        return false;
    examine_sink(self);
    self->pad = gst_object_ref_sink(gst_pad_new("output", GST_PAD_SRC));
    gst_pad_link_full(self->pad, adapter->sinkpads->data, GST_PAD_LINK_CHECK_NOTHING);
    gst_pad_set_active(self->pad, TRUE);
    gst_pad_push_event(self->pad, gst_event_new_stream_start("output"));
    return true;
}

static bool start(Backend *backend, GError **error) {
    bool has_started = start_pipeline((GstreamerBackend *)backend, error);
    if (!has_started)
        stop(backend);
    return has_started;
}

static void interrupt(Backend *backend) {
    const GstreamerBackend *self = (GstreamerBackend *)backend;
    if (self->pad)
        gst_pad_push_event(self->pad, gst_event_new_flush_start());
}

static void close_backend(Backend *backend) {
    g_free(((GstreamerBackend *)backend)->description);
    g_free(backend);
}

Backend *gstreamer_backend_open(const char *sink, Backend *host) {
    static const OutputDriver driver = {.name = "gstreamer",
                                        .prepare = prepare,
                                        .present = present,
                                        .start = start,
                                        .stop = stop,
                                        .free = close_backend,
                                        .configure = configure,
                                        .interrupt = interrupt};
    GstreamerBackend *self = g_new(GstreamerBackend, 1);
    *self = (GstreamerBackend){.base = backend_new(&driver, &(BackendOptions){0}),
                               .host = host,
                               .description = g_strdup(sink)};
    bool is_automatic = host && host->sink;
    self->base.scaler = is_automatic ? host->scaler : "sink";
    self->base.obstacle = is_automatic ? host->obstacle : FAILURE_SINK_CHOSEN;
    self->base.refusal = FAILURE_SINK_REFUSES_PICTURE;
    return &self->base;
}
