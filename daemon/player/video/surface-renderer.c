/* The Renderer for a display's own Surface. The pipeline ends after the decoder, in a sink that
 * gets no pictures; the decoder's questions about formats and buffers are answered here. */
#include <gst/video/gstvideopool.h>

#include "player/surface/picture-writer.h"
#include "player/video/cursor-painter.h"
#include "player/video/renderer.h"

/* The processor reads any format, but these two without an extra copy. Since the decoder's own
 * format is always among them, v4l2h264dec never changes it, which it gets wrong in GStreamer 1.26.
 */
#define IN_MEMORY "video/x-raw, format={ NV12, I420 }; video/x-raw"
/* One waits in the mailbox and one for the refresh. A display holds one, and briefly a second. */
#define HELD_PICTURES 4
#define POINTER_INTERVAL MSEC(4)
/* A pointer that is painted waits this long for a picture that would paint it anyway. */
#define PAINTED_POINTER_INTERVAL MSEC(17)

typedef struct {
    Renderer base;
    Surface *surface;
    GstCaps *accepted;

    /* Used only by the mailbox's thread. */
    Pointer pointer; /* as shown, with a reference to its shape */
    PointerImage image;
    bool is_painted;
    Usec pointer_at;
    PictureWriter writer;
    Banner banner; /* as shown */
    PointerImage banner_image;
    bool paints_banner;

    GMutex lock; /* guards the rest, which only the mailbox's thread may read without it */
    Picture last;
    ScreenPath path;
    int is_misplaced; /* atomic */
} SurfaceRenderer;

/* Returns false if the display cannot show it apart from the picture. */
static bool move_pointer(SurfaceRenderer *self, Pointer pointer) {
    Surface *surface = self->surface;
    pointer_set(&self->pointer, pointer);
    self->pointer_at = usec_now();
    Projection projection = projection_of(&self->last, surface->rotation);
    int x = 0;
    int y = 0;
    cairo_surface_t *image = pointer_image_follow(&self->image, pointer, &projection,
                                                  surface->driver->size(surface), &x, &y);
    return surface->driver->show_pointer(surface, image, x, y) && (image || !pointer.shape);
}

static void paint_into(Picture *copy, Pointer pointer, const Projection *projection) {
    CursorPainter painter = {0};
    if (copy->buffer)
        copy->buffer = cursor_painter_draw(&painter, copy->buffer, copy->caps, pointer, projection);
    cursor_painter_clear(&painter);
}

/* A tiled picture does without the banner, which is not worth starting the decoder again. */
static Picture paint(SurfaceRenderer *self) {
    bool has_banner = self->paints_banner && !picture_is_tiled(&self->last);
    if (!self->is_painted && !has_banner)
        return (Picture){0};
    Picture copy = picture_writer_copy(&self->writer, &self->last, 0);
    Projection projection = projection_of(&self->last, 0);
    BannerPlace place = banner_place(self->banner, projection);
    if (has_banner)
        paint_into(&copy, place.pointer, &place.projection);
    if (self->is_painted)
        paint_into(&copy, self->pointer, &projection);
    return copy;
}

static Sprite follow_banner(SurfaceRenderer *self) {
    Surface *surface = self->surface;
    Sprite sprite = {0};
    self->paints_banner &= self->banner.image == self->base.banner.image;
    banner_set(&self->banner, self->base.banner);
    if (!self->banner.image)
        pointer_image_clear(&self->banner_image);
    if (!self->banner.image || self->paints_banner)
        return sprite;
    BannerPlace place = banner_place(self->banner, projection_of(&self->last, surface->rotation));
    sprite.image = pointer_image_follow(&self->banner_image, place.pointer, &place.projection,
                                        surface->driver->size(surface), &sprite.x, &sprite.y);
    return sprite;
}

static void on_ready(void *data) {
    const SurfaceRenderer *self = data;
    self->base.setup.on_ready(self->base.setup.data, self->last.buffer);
}

static bool show_once(SurfaceRenderer *self, bool is_new, GError **error) {
    Sprite banner = follow_banner(self);
    g_auto(Picture) painted = paint(self);
    if (self->is_painted && !painted.buffer)
        return failure_to_error(error, FAILURE(FAILURE_POINTER_NEEDS_COPY));
    Showing showing = {painted.buffer ? &painted : &self->last, self->base.setup.is_from_hardware,
                       is_new ? on_ready : NULL, self, banner};
    if (!self->surface->driver->show(self->surface, &showing, error))
        return false;
    self->paints_banner |= banner.image && !showing.has_shown_banner;
    /* The banner's copy passes too soon to be reported. */
    if (painted.buffer && !self->is_painted && self->path.scaler)
        return true;
    if (self->is_painted)
        showing.path =
            (ScreenPath){showing.path.scaler, showing.path.copies + 1, FAILURE_POINTER_NEEDS_COPY};
    LOCK_BLOCK(&self->lock);
    self->path = showing.path;
    return true;
}

static bool show_last(SurfaceRenderer *self, bool is_new, GError **error) {
    bool was_painted = self->paints_banner && self->banner.image == self->base.banner.image;
    return show_once(self, is_new, error) &&
           (was_painted || !self->paints_banner || show_once(self, false, error));
}

static bool show(Renderer *renderer, Picture *picture, Pointer pointer, GError **error) {
    SurfaceRenderer *self = (SurfaceRenderer *)renderer;
    g_mutex_lock(&self->lock);
    picture_clear(&self->last);
    self->last = picture_ref(picture);
    g_mutex_unlock(&self->lock);
    self->is_painted = !move_pointer(self, pointer);
    if (!show_last(self, true, error))
        return false;
    /* A graphics card may have given the pointer up for this picture's sake. */
    bool was_painted = self->is_painted;
    self->is_painted = !move_pointer(self, pointer);
    return was_painted || !self->is_painted || show_last(self, false, error);
}

static bool maintain(Renderer *renderer, Pointer pointer, Usec *again, GError **error) {
    SurfaceRenderer *self = (SurfaceRenderer *)renderer;
    bool is_misplaced = g_atomic_int_compare_and_exchange(&self->is_misplaced, true, false);
    is_misplaced |= self->banner.image != renderer->banner.image;
    if (!self->last.buffer || (!is_misplaced && pointer_looks_alike(pointer, self->pointer)))
        return true;
    Usec due = self->pointer_at + (self->is_painted ? PAINTED_POINTER_INTERVAL : POINTER_INTERVAL);
    if (!is_misplaced && usec_now() < due) {
        *again = due;
        return true;
    }
    bool was_painted = self->is_painted;
    self->is_painted = !move_pointer(self, pointer);
    return !(is_misplaced || was_painted || self->is_painted) || show_last(self, false, error);
}

static bool fit(Renderer *renderer) {
    g_atomic_int_set(&((SurfaceRenderer *)renderer)->is_misplaced, true);
    return false;
}

static Picture last_picture(Renderer *renderer) {
    SurfaceRenderer *self = (SurfaceRenderer *)renderer;
    LOCK_BLOCK(&self->lock);
    return picture_ref(&self->last);
}

static ScreenPath path(Renderer *renderer) {
    SurfaceRenderer *self = (SurfaceRenderer *)renderer;
    LOCK_BLOCK(&self->lock);
    return self->path;
}

static void stop(Renderer *renderer) {
    SurfaceRenderer *self = (SurfaceRenderer *)renderer;
    /* Before the first picture, the surface may still be the idle screen's. */
    if (self->last.buffer)
        self->surface->driver->clear(self->surface);
    picture_clear(&self->last);
}

static void free_renderer(Renderer *renderer) {
    SurfaceRenderer *self = (SurfaceRenderer *)renderer;
    pointer_clear(&self->pointer);
    pointer_image_clear(&self->image);
    pointer_image_clear(&self->banner_image);
    banner_set(&self->banner, (Banner){0});
    picture_writer_clear(&self->writer);
    gst_caps_unref(self->accepted);
    g_mutex_clear(&self->lock);
    g_free(self);
}

static void answer_caps(const SurfaceRenderer *self, GstQuery *query) {
    GstCaps *filter = NULL;
    gst_query_parse_caps(query, &filter);
    g_autoptr(GstCaps) result =
        filter ? gst_caps_intersect_full(self->accepted, filter, GST_CAPS_INTERSECT_FIRST)
               : gst_caps_ref(self->accepted);
    gst_query_set_caps_result(query, result);
}

/* libav decodes straight into a pool that it may pad, and else copies each picture. Hardware has
 * pools of its own, and needs to know only how many pictures stay away from it. */
static void answer_allocation(const SurfaceRenderer *self, GstQuery *query) {
    GstCaps *caps = NULL;
    gst_query_parse_allocation(query, &caps, NULL);
    GstVideoInfo format;
    gst_video_info_init(&format);
    if (caps && !gst_structure_has_field(gst_caps_get_structure(caps, 0), "drm-format"))
        gst_video_info_from_caps(&format, caps);
    bool is_hardware = self->base.setup.is_from_hardware;
    g_autoptr(GstBufferPool) pool = is_hardware ? NULL : gst_video_buffer_pool_new();
    gst_query_add_allocation_pool(query, pool, (unsigned)format.size,
                                  is_hardware ? HELD_PICTURES : 0, 0);
    gst_query_add_allocation_meta(query, GST_VIDEO_META_API_TYPE, NULL);
}

static GstPadProbeReturn on_query(GstPad *pad, GstPadProbeInfo *info, void *self) {
    GstQuery *query = GST_PAD_PROBE_INFO_QUERY(info);
    if (GST_QUERY_TYPE(query) == GST_QUERY_CAPS)
        answer_caps(self, query);
    else if (GST_QUERY_TYPE(query) == GST_QUERY_ALLOCATION)
        answer_allocation(self, query);
    else
        return GST_PAD_PROBE_OK;
    return GST_PAD_PROBE_HANDLED;
}

Renderer *surface_renderer_new(const RendererSetup *setup, Pipeline *pipeline, GstElement *decoder,
                               GError **error) {
    static const RendererDriver driver = {show, maintain, fit,          last_picture,
                                          path, stop,     free_renderer};
    Surface *surface = setup->display->surface;
    SurfaceRenderer *self = g_new(SurfaceRenderer, 1);
    /* GStreamer 1.22's own caps for DMA buffers name no modifier, so they are not among these. Its
     * V4L2 decoders give linear DMA buffers under plain caps. */
    *self = (SurfaceRenderer){{&driver, *setup, surface->driver->waits_for_refresh},
                              surface,
                              drm_formats_to_caps(surface->dma_formats, setup->allows_tiled)};
    g_mutex_init(&self->lock);
    gst_caps_append(self->accepted, gst_caps_from_string(IN_MEMORY));
    if (pipeline_append(pipeline, decoder, "fakesink name=end async=false", error)) {
        g_autoptr(GstPad) end = gst_element_get_static_pad(pipeline_find(pipeline, "end"), "sink");
        gst_pad_add_probe(end, GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM | GST_PAD_PROBE_TYPE_PUSH,
                          on_query, self, NULL);
    }
    return &self->base;
}
