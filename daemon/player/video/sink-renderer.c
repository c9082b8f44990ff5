/* The Renderer for a GStreamer video sink. The pipeline goes on after the decoder, through
 * videocrop and a Screen, and the mailbox's thread carries each picture through those. */
#include <gst/allocators/gstdmabuf.h>
#include <gst/base/gstbasetransform.h>

#include "base/error.h"
#include "player/display/screen.h"
#include "player/video/cursor-painter.h"
#include "player/video/renderer.h"

/* waylandsink drops a picture that comes before the compositor has drawn the last. On a still
 * screen no other picture follows, so the last one is repeated. */
#define REPEAT_AFTER MSEC(50)
#define MAX_REPEATS 4
/* The pointer waits this long for a picture that would draw it anyway. */
#define POINTER_INTERVAL MSEC(17)
/* One waits in the mailbox, and one is kept for snapshots. */
#define HELD_PICTURES 2

typedef struct {
    Renderer base;
    Pipeline *pipeline;
    Screen screen;
    GstPad *input;    /* the decoder's peer */
    GstElement *crop; /* or NULL */

    /* Used by the mailbox's thread, and by the decoder's once it has drained the mailbox. */
    Margins margins;

    /* Used only by the mailbox's thread. */
    Pointer pointer; /* with a reference to its shape */
    Projection projection;
    CursorPainter painter, banner_painter;
    Banner banner; /* as shown */
    bool is_redrawing;
    unsigned given, repeats;
    Usec given_at;

    GMutex lock;  /* guards the rest, which only the mailbox's thread may read without it */
    Picture last; /* as the sink got it */
} SinkRenderer;

static unsigned rotation_of(const SinkRenderer *self) {
    return self->base.setup.display ? self->base.setup.display->options.rotation : 0;
}

static void set_margins(SinkRenderer *self, Margins cut) {
    if (cut.sides != self->margins.sides || cut.ends != self->margins.ends)
        g_object_set(self->crop, "left", cut.sides, "right", cut.sides, "top", cut.ends, "bottom",
                     cut.ends, NULL);
    self->margins = cut;
}

/* The old margins may be more than a picture of the new size has. */
static GstPadProbeReturn on_event(GstPad *pad, GstPadProbeInfo *info, void *self) {
    if (GST_EVENT_TYPE(GST_PAD_PROBE_INFO_EVENT(info)) == GST_EVENT_CAPS)
        set_margins(self, (Margins){0});
    return GST_PAD_PROBE_OK;
}

static bool is_paintable(const GstCaps *caps) {
    const GstCapsFeatures *features = gst_caps_get_features(caps, 0);
    return !features ||
           gst_caps_features_is_equal(features, GST_CAPS_FEATURES_MEMORY_SYSTEM_MEMORY);
}

static GstPadProbeReturn on_sink_input(GstPad *pad, GstPadProbeInfo *info, void *data) {
    SinkRenderer *self = data;
    GstBuffer *buffer = GST_PAD_PROBE_INFO_BUFFER(info);
    /* A pad loses its caps when the pipeline stops, even with a picture on its way. */
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
    if (!caps)
        return GST_PAD_PROBE_DROP;
    /* Weston does not draw the sink's new surfaces until the window under them is committed again.
     * They exist once the sink has had a picture. */
    if (self->screen.drops_when_busy && ++self->given == 2)
        pipeline_post(self->pipeline, gst_structure_new_empty("refit"));
    if (self->is_redrawing && buffer == self->last.buffer)
        return GST_PAD_PROBE_OK;

    g_mutex_lock(&self->lock);
    picture_clear(&self->last);
    BannerPlace banner =
        banner_place(is_paintable(caps) ? self->banner : (Banner){0}, self->projection);
    /* Some decoders go on reading the buffers that they have given out. */
    if ((self->pointer.shape || banner.pointer.shape) &&
        gst_is_dmabuf_memory(gst_buffer_peek_memory(buffer, 0))) {
        g_autoptr(GstBuffer) decoders_own = buffer;
        buffer = gst_buffer_copy_deep(decoders_own);
    }
    buffer = cursor_painter_draw(&self->banner_painter, buffer, caps, banner.pointer,
                                 &banner.projection);
    info->data = buffer =
        cursor_painter_draw(&self->painter, buffer, caps, self->pointer, &self->projection);
    self->last = picture_new(buffer, caps);
    self->last.rotation = rotation_of(self);
    g_mutex_unlock(&self->lock);
    if (!self->is_redrawing)
        self->base.setup.on_ready(self->base.setup.data, buffer);
    return GST_PAD_PROBE_OK;
}

static bool check_paintable(const Picture *picture, Pointer pointer, GError **error) {
    return !pointer.shape || !picture->caps ||
           !gst_structure_has_field(gst_caps_get_structure(picture->caps, 0), "drm-format") ||
           failure_to_error(error, FAILURE(FAILURE_POINTER_NEEDS_COPY));
}

static bool show(Renderer *renderer, Picture *picture, Pointer pointer, GError **error) {
    SinkRenderer *self = (SinkRenderer *)renderer;
    if (!check_paintable(picture, pointer, error))
        return false;
    pointer_set(&self->pointer, pointer);
    banner_set(&self->banner, renderer->banner);
    self->projection = projection_of(picture, rotation_of(self));
    if (self->crop)
        set_margins(self, (Margins){(unsigned)picture->part.x, (unsigned)picture->part.y});
    self->is_redrawing = false;
    GstFlowReturn flow = gst_pad_chain(self->input, g_steal_pointer(&picture->buffer));
    self->repeats = 0;
    self->given_at = usec_now();
    return flow > GST_FLOW_NOT_NEGOTIATED ||
           error_set(error, "the video sink takes no picture (%s)", gst_flow_get_name(flow));
}

static GstBuffer *copy_unpainted(SinkRenderer *self, const GstCaps *caps) {
    g_autoptr(GstBuffer) copy = cursor_painter_undo(&self->painter, self->last.buffer, caps);
    return self->banner_painter.covered ? cursor_painter_undo(&self->banner_painter, copy, caps)
                                        : g_steal_pointer(&copy);
}

/* Gives the sink the last picture itself, or a copy without the old pointer and banner. */
static void redraw(SinkRenderer *self, bool has_changed) {
    GstPad *input = self->screen.input;
    GST_PAD_STREAM_LOCK(input);
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(input);
    self->is_redrawing = true;
    if (caps && gst_caps_is_equal(caps, self->last.caps))
        gst_pad_chain(input,
                      has_changed ? copy_unpainted(self, caps) : gst_buffer_ref(self->last.buffer));
    GST_PAD_STREAM_UNLOCK(input);
    self->repeats = has_changed ? 0 : self->repeats + 1;
    self->given_at = usec_now();
}

static bool looks_different(const SinkRenderer *self, Pointer pointer) {
    return !pointer_looks_alike(pointer, self->pointer) ||
           (self->banner.image != self->base.banner.image && is_paintable(self->last.caps));
}

static Usec redraw_time(const SinkRenderer *self, Pointer pointer) {
    if (!self->last.buffer)
        return USEC_NEVER;
    if (looks_different(self, pointer))
        return self->given_at + POINTER_INTERVAL;
    return self->screen.drops_when_busy && self->repeats < MAX_REPEATS
               ? self->given_at + (REPEAT_AFTER << self->repeats)
               : USEC_NEVER;
}

static bool maintain(Renderer *renderer, Pointer pointer, Usec *again, GError **error) {
    SinkRenderer *self = (SinkRenderer *)renderer;
    if (!check_paintable(&self->last, pointer, error))
        return false;
    if (usec_now() >= redraw_time(self, pointer)) {
        bool has_changed = looks_different(self, pointer);
        banner_set(&self->banner, renderer->banner);
        pointer_set(&self->pointer, pointer);
        redraw(self, has_changed);
    }
    *again = redraw_time(self, pointer);
    return true;
}

static bool fit(Renderer *renderer) {
    SinkRenderer *self = (SinkRenderer *)renderer;
    screen_fit(&self->screen);
    return self->screen.needs_exact_size;
}

static Picture last_picture(Renderer *renderer) {
    SinkRenderer *self = (SinkRenderer *)renderer;
    LOCK_BLOCK(&self->lock);
    return picture_ref(&self->last);
}

static bool makes_copies(GstElement *element) {
    return GST_IS_BASE_TRANSFORM(element) &&
           !gst_base_transform_is_passthrough(GST_BASE_TRANSFORM(element)) &&
           !gst_base_transform_is_in_place(GST_BASE_TRANSFORM(element));
}

/* What video.sink itself does with a picture is not known. */
static ScreenPath path(Renderer *renderer) {
    const SinkRenderer *self = (SinkRenderer *)renderer;
    unsigned copies = self->crop && makes_copies(self->crop);
    g_autoptr(GPtrArray) elements = bin_list_elements(self->screen.conversion);
    for (unsigned i = 0; i < elements->len; i++)
        copies += makes_copies(elements->pdata[i]);
    return screen_path(&self->screen, copies);
}

static void stop(Renderer *renderer) {
    picture_clear(&((SinkRenderer *)renderer)->last);
}

static void free_renderer(Renderer *renderer) {
    SinkRenderer *self = (SinkRenderer *)renderer;
    gst_clear_object(&self->input);
    screen_deinit(&self->screen);
    cursor_painter_clear(&self->painter);
    cursor_painter_clear(&self->banner_painter);
    banner_set(&self->banner, (Banner){0});
    pointer_clear(&self->pointer);
    g_mutex_clear(&self->lock);
    g_free(self);
}

/* Cropping and turning need pictures that the processor reads. GStreamer 1.22's caps for DMA
 * buffers name no modifier, and its sinks show a tiled one scrambled. */
static gboolean is_usable(GstCapsFeatures *features, GstStructure *format, void *data) {
    const SinkRenderer *self = data;
    if (gst_caps_features_is_equal(features, GST_CAPS_FEATURES_MEMORY_SYSTEM_MEMORY) &&
        !gst_caps_features_is_any(features))
        return TRUE;
    if (self->crop || rotation_of(self) || gst_caps_features_is_any(features))
        return FALSE;
    return !gst_caps_features_contains(features, GST_CAPS_FEATURE_MEMORY_DMABUF) ||
           (self->base.setup.allows_tiled && gst_structure_has_field(format, "drm-format"));
}

static void narrow_caps(SinkRenderer *self, GstQuery *query) {
    GstCaps *given = NULL;
    gst_query_parse_caps_result(query, &given);
    g_autoptr(GstCaps) usable = given ? gst_caps_copy(given) : gst_caps_new_empty();
    gst_caps_filter_and_map_in_place(usable, is_usable, self);
    gst_query_set_caps_result(query, usable);
}

static void ask_for_more_buffers(GstQuery *query) {
    for (unsigned i = 0; i < gst_query_get_n_allocation_pools(query); i++) {
        g_autoptr(GstBufferPool) pool = NULL;
        unsigned size = 0;
        unsigned least = 0;
        unsigned most = 0;
        gst_query_parse_nth_allocation_pool(query, i, &pool, &size, &least, &most);
        least += HELD_PICTURES;
        gst_query_set_nth_allocation_pool(query, i, pool, size, least, most ? MAX(least, most) : 0);
    }
}

static GstPadProbeReturn on_answer(GstPad *pad, GstPadProbeInfo *info, void *self) {
    GstQuery *query = GST_PAD_PROBE_INFO_QUERY(info);
    if (GST_QUERY_TYPE(query) == GST_QUERY_CAPS)
        narrow_caps(self, query);
    else if (GST_QUERY_TYPE(query) == GST_QUERY_ALLOCATION)
        ask_for_more_buffers(query);
    return GST_PAD_PROBE_OK;
}

/* xvimagesink misreads the crop metadata of any buffer but its own, and the pointer and snapshots
 * do not look at it. Without it, videocrop writes what is left straight into the sink's buffer. */
static GstPadProbeReturn hide_crop_support(GstPad *pad, GstPadProbeInfo *info, void *unused) {
    GstQuery *query = GST_PAD_PROBE_INFO_QUERY(info);
    unsigned index = 0;
    if (GST_QUERY_TYPE(query) == GST_QUERY_ALLOCATION &&
        gst_query_find_allocation_meta(query, GST_VIDEO_CROP_META_API_TYPE, &index))
        gst_query_remove_nth_allocation_meta(query, index);
    return GST_PAD_PROBE_OK;
}

Renderer *sink_renderer_new(const RendererSetup *setup, Pipeline *pipeline, GstElement *decoder,
                            GError **error) {
    static const RendererDriver driver = {show, maintain, fit,          last_picture,
                                          path, stop,     free_renderer};
    SinkRenderer *self = g_new(SinkRenderer, 1);
    *self = (SinkRenderer){{&driver, *setup}, pipeline};
    g_mutex_init(&self->lock);
    GstElement *head =
        setup->fit == FIT_WHOLE
            ? decoder
            : pipeline_append(pipeline, decoder, "videocrop name=crop qos=false", error);
    if (!head || !screen_init(&self->screen, pipeline, head, setup->display, setup->sink, error))
        return &self->base;

    self->base.waits_for_refresh = setup->display && setup->display->driver->is_console;
    self->crop = pipeline_find(pipeline, "crop");
    g_autoptr(GstPad) decoded = gst_element_get_static_pad(decoder, "src");
    self->input = gst_pad_get_peer(decoded);
    if (self->crop)
        gst_pad_add_probe(self->input, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, on_event, self, NULL);
    if (setup->is_from_hardware)
        gst_pad_add_probe(self->input,
                          GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM | GST_PAD_PROBE_TYPE_PULL, on_answer,
                          self, NULL);
    gst_pad_add_probe(self->screen.input,
                      GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM | GST_PAD_PROBE_TYPE_PULL,
                      hide_crop_support, NULL, NULL);
    gst_pad_add_probe(self->screen.input, GST_PAD_PROBE_TYPE_BUFFER, on_sink_input, self, NULL);
    return &self->base;
}
