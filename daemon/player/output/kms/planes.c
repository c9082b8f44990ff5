/* No property says whether a plane scales, or how far. So each new plan is put to the driver as a
 * test commit, on one plane after the other. */
#include "player/output/kms/planes.h"

#include <drm_fourcc.h>
#include <string.h>

#include "player/output/kms/buffer.h"
#include "player/output/kms/crtc.h"

static const DrmFormat with_alpha = {DRM_FORMAT_ARGB8888, DRM_FORMAT_MOD_LINEAR};

typedef struct {
    int card;
    KmsCursor *cursor;
    uint32_t connector;
    drmModeModeInfo mode;
    KmsCrtc *crtc; /* or NULL */

    KmsPlane *plane; /* for the picture */
    KmsPlaneState states[OVERLAYS + 1];
    size_t count;
    KmsBuffer shown, next;
    KmsBuffer black, clear; /* for the primary plane, under and over the picture's */
    KmsBuffer overlays[OVERLAYS];
    cairo_surface_t *images[OVERLAYS]; /* that are in those buffers */
    GArray *retired;                   /* of KmsBuffer: overlays that may still be on the screen */
} KmsPlanes;

/* Makes `next` the buffer for this plan. */
static bool find_buffer(KmsPlanes *self, const Plan *plan) {
    GstVideoFormat format = GST_VIDEO_INFO_FORMAT(&plan->format);
    const Raster *raster = &self->next.canvas.raster;
    if (!plan->is_direct && raster->format == format && raster->width == plan->format.width &&
        raster->height == plan->format.height)
        return true;
    kms_buffer_clear(&self->next, self->card);
    return plan->is_direct ? kms_buffer_import(&self->next, self->card, plan->picture)
                           : kms_buffer_create(&self->next, self->card, format, plan->format.width,
                                               plan->format.height);
}

static KmsPlaneState empty_screen(KmsPlanes *self, bool is_clear) {
    GstVideoRectangle screen = {0, 0, self->mode.hdisplay, self->mode.vdisplay};
    KmsBuffer *buffer = is_clear ? &self->clear : &self->black;
    if (!buffer->framebuffer)
        kms_buffer_create(buffer, self->card,
                          is_clear ? GST_VIDEO_FORMAT_BGRA : GST_VIDEO_FORMAT_BGRx, screen.w,
                          screen.h);
    return (KmsPlaneState){.plane = kms_crtc_primary(self->crtc),
                           .framebuffer = buffer->framebuffer,
                           .from = screen,
                           .to = screen};
}

/* Describes `next` on that plane. Many drivers need their primary plane on. */
static void arrange(KmsPlanes *self, const Plan *plan, KmsPlane *plane) {
    const KmsPlane *primary = kms_crtc_primary(self->crtc);
    self->plane = plane;
    self->count = 0;
    self->states[self->count++] =
        (KmsPlaneState){.plane = plane,
                        .framebuffer = self->next.framebuffer,
                        .from = plan->from,
                        .to = plan->to,
                        .rotation = plan->rotation,
                        .is_yuv = GST_VIDEO_INFO_IS_YUV(&plan->format),
                        .colour = colour_of_colorimetry(&plan->format.colorimetry)};
    if (plane != primary)
        self->states[self->count++] = empty_screen(self, plane->zpos < primary->zpos);
}

static DrmFormat format_of(const Plan *plan) {
    return plan->is_direct ? plan->picture->drm
                           : (DrmFormat){drm_fourcc_of(GST_VIDEO_INFO_FORMAT(&plan->format)),
                                         DRM_FORMAT_MOD_LINEAR};
}

static bool find_plane(KmsPlanes *self, const Plan *plan) {
    const GPtrArray *planes = kms_crtc_planes(self->crtc);
    /* Painting the source's pointer costs less than doing without a plane for its sake. */
    kms_cursor_show_image(self->cursor, self->connector, NULL, 0, 0);
    for (unsigned i = 0; i < planes->len; i++) {
        KmsPlane *plane = planes->pdata[i];
        if (!drm_formats_have(plane->formats, format_of(plan)))
            continue;
        arrange(self, plan, plane);
        if (kms_crtc_test(self->crtc, self->states, self->count))
            return true;
    }
    return false;
}

static void follow_image(KmsPlanes *self, OverlayKind kind, cairo_surface_t *image) {
    if (image == self->images[kind])
        return;
    g_array_append_val(self->retired, self->overlays[kind]);
    self->overlays[kind] = (KmsBuffer){0};
    cairo_surface_destroy(self->images[kind]);
    self->images[kind] = cairo_surface_reference(image);
}

/* Of planes at one height, the later is on top. */
static bool is_above_all(const KmsPlanes *self, const KmsPlane *plane) {
    for (size_t i = 0; i < self->count; i++) {
        const KmsPlane *other = self->states[i].plane;
        if (plane->zpos != other->zpos ? plane->zpos < other->zpos
                                       : plane->object.id <= other->object.id)
            return false;
    }
    return true;
}

static bool add_overlay(KmsPlanes *self, OverlayKind kind, Sprite sprite) {
    const GPtrArray *planes = kms_crtc_planes(self->crtc);
    KmsBuffer *buffer = &self->overlays[kind];
    follow_image(self, kind, sprite.image);
    for (unsigned i = 0; sprite.image && i < planes->len; i++) {
        KmsPlane *plane = planes->pdata[i];
        if (!is_above_all(self, plane) || !drm_formats_have(plane->formats, with_alpha) ||
            (!buffer->framebuffer &&
             !kms_buffer_create_from_image(buffer, self->card, sprite.image)))
            continue;
        self->states[self->count] = (KmsPlaneState){.plane = plane,
                                                    .framebuffer = buffer->framebuffer,
                                                    .from = {0, 0, sprite.place.w, sprite.place.h},
                                                    .to = sprite.place};
        if (kms_crtc_test(self->crtc, self->states, self->count + 1)) {
            self->count++;
            return true;
        }
    }
    return false;
}

static bool is_worth_testing(const Backend *backend, const Plan *plan) {
    const KmsPlanes *self = backend->drawing;
    bool is_rgb_copy = !plan->is_direct && !GST_VIDEO_INFO_IS_YUV(&plan->format);
    /* For the idle screen, and where there is nothing to scale, the primary plane alone will do. */
    if (is_rgb_copy && (!GST_VIDEO_INFO_IS_YUV(&plan->picture->format) ||
                        (plan->from.w == plan->to.w && plan->from.h == plan->to.h)))
        return false;
    return !kms_cursor_is_in_conflict(self->cursor) &&
           drm_formats_have(backend->dma_formats, format_of(plan));
}

bool kms_planes_prepare(Backend *backend, Plan *plan) {
    KmsPlanes *self = backend->drawing;
    if (!self->crtc || !(plan->fills_area || is_worth_testing(backend, plan)) ||
        !find_buffer(self, plan))
        return false;
    if (plan->fills_area || !plan->is_new)
        arrange(self, plan, plan->fills_area ? kms_crtc_primary(self->crtc) : self->plane);
    else if (!find_plane(self, plan))
        return false;
    for (OverlayKind kind = 0; kind < OVERLAY_POINTER; kind++)
        plan->taken_overlays |= add_overlay(self, kind, plan->overlays[kind]) ? 1U << kind : 0;
    plan->canvas = &self->next.canvas;
    return true;
}

static void drop_retired(KmsPlanes *self) {
    for (unsigned i = 0; i < self->retired->len; i++)
        kms_buffer_clear(&g_array_index(self->retired, KmsBuffer, i), self->card);
    g_array_set_size(self->retired, 0);
}

const char *kms_planes_present(Backend *backend, Plan *plan) {
    KmsPlanes *self = backend->drawing;
    int result = kms_crtc_commit(self->crtc, self->states, self->count, &plan->has_set_mode);
    /* The scene is drawn again when the screen returns. */
    if (result < 0)
        return kms_crtc_has_screen(self->crtc) ? g_strerror(-result) : NULL;
    drop_retired(self);
    KmsBuffer before = self->shown;
    self->shown = self->next;
    self->next = before;
    /* The decoder gets its buffer back as soon as the screen has moved on from it. */
    if (self->next.imported)
        kms_buffer_clear(&self->next, self->card);
    return NULL;
}

bool kms_planes_move_pointer(Backend *backend, Sprite pointer, Size area) {
    const KmsPlanes *self = backend->drawing;
    return kms_cursor_show_image(self->cursor, self->connector, pointer.image, pointer.place.x,
                                 pointer.place.y);
}

static void drop_pictures(KmsPlanes *self) {
    kms_cursor_show_image(self->cursor, self->connector, NULL, 0, 0);
    kms_buffer_clear(&self->shown, self->card);
    kms_buffer_clear(&self->next, self->card);
    kms_buffer_clear(&self->clear, self->card);
    for (OverlayKind kind = 0; kind < OVERLAYS; kind++)
        follow_image(self, kind, NULL);
    drop_retired(self);
}

void kms_planes_stop(Backend *backend) {
    KmsPlanes *self = backend->drawing;
    if (self->shown.framebuffer) {
        KmsPlaneState black = empty_screen(self, false);
        kms_crtc_commit(self->crtc, &black, 1, &(bool){false});
    }
    drop_pictures(self);
}

void kms_planes_hide(Backend *backend) {
    KmsPlanes *self = backend->drawing;
    if (self->crtc)
        kms_crtc_restore(self->crtc);
    drop_pictures(self);
    kms_buffer_clear(&self->black, self->card);
}

bool kms_planes_set_screen(Backend *backend, uint32_t connector, const drmModeModeInfo *mode,
                           bool sets_mode) {
    KmsPlanes *self = backend->drawing;
    bool is_same = self->crtc && connector == self->connector;
    if (is_same && !sets_mode && memcmp(mode, &self->mode, sizeof *mode) == 0)
        return false;
    /* A screen that is left, such as a laptop's own, gets the text console back. */
    if (is_same)
        kms_crtc_switch_off(self->crtc);
    else if (self->crtc && kms_crtc_has_screen(self->crtc))
        kms_planes_stop(backend);
    if (!is_same && self->crtc)
        kms_crtc_restore(self->crtc);
    drop_pictures(self);
    kms_buffer_clear(&self->black, self->card);
    KmsCrtc *earlier = self->crtc;
    self->crtc = kms_crtc_new(self->card, connector, mode, earlier);
    g_clear_pointer(&earlier, kms_crtc_free);
    self->connector = connector;
    self->mode = *mode;
    return true;
}

bool kms_planes_init(Backend *backend, int card, KmsCursor *cursor, uint32_t connector,
                     const drmModeModeInfo *mode) {
    KmsCrtc *crtc = kms_crtc_new(card, connector, mode, NULL);
    if (!crtc)
        return false;
    KmsPlanes *self = backend->drawing = g_new(KmsPlanes, 1);
    *self = (KmsPlanes){.card = card,
                        .cursor = cursor,
                        .connector = connector,
                        .mode = *mode,
                        .crtc = crtc,
                        .retired = g_array_new(FALSE, FALSE, sizeof(KmsBuffer))};
    const GPtrArray *planes = kms_crtc_planes(crtc);
    for (unsigned i = 0; i < planes->len; i++) {
        const KmsPlane *plane = planes->pdata[i];
        backend->colours |= plane->colours;
        for (unsigned j = 0; j < plane->formats->len; j++)
            if (!drm_formats_have(backend->dma_formats,
                                  g_array_index(plane->formats, DrmFormat, j)))
                g_array_append_val(backend->dma_formats,
                                   g_array_index(plane->formats, DrmFormat, j));
    }
    return true;
}

void kms_planes_deinit(Backend *backend) {
    KmsPlanes *self = backend->drawing;
    kms_planes_hide(backend);
    g_clear_pointer(&self->crtc, kms_crtc_free);
    g_array_unref(self->retired);
    g_free(self);
}
