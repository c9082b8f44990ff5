/* No property says whether a plane scales, or how far. So the ways are put to the driver as test
 * commits, best first, whenever the picture's format or place changes. */
#include "player/surface/kms-surface.h"

#include <drm_fourcc.h>
#include <string.h>
#include <xf86drm.h>

#include "base/cleanup.h"
#include "player/surface/kms-buffer.h"
#include "player/surface/kms-crtc.h"

/* The size that most phones send. */
#define USUAL_WIDTH 1280
#define USUAL_HEIGHT 720

/* What the plane is given and left to do. The processor does the rest. */
typedef struct {
    GstVideoFormat format; /* of a copy; UNKNOWN for the decoder's own buffer */
    bool turns, scales;
} Way;

/* clang-format off */
static const Way ways[] = {
    {GST_VIDEO_FORMAT_UNKNOWN, true, true},
    {GST_VIDEO_FORMAT_I420, true, true},
    {GST_VIDEO_FORMAT_NV12, true, true},
    {GST_VIDEO_FORMAT_I420, false, true},
    {GST_VIDEO_FORMAT_NV12, false, true},
    {GST_VIDEO_FORMAT_BGRx, false, true},
    {GST_VIDEO_FORMAT_BGRx, false, false},
};
/* clang-format on */
#define LAST_WAY (&ways[G_N_ELEMENTS(ways) - 1])

/* All that the choice of a way depends on. */
typedef struct {
    DrmFormat drm;
    GstVideoRectangle part, place;
    GstVideoColorimetry colour;
    int width, height;
    bool is_in_dma_buffers, hinders_arrow;
} Situation;

typedef struct {
    Surface base;
    int card;
    KmsCursor *cursor;

    GMutex lock; /* guards the rest; it is held while waiting for a refresh */
    uint32_t connector;
    drmModeModeInfo mode;
    KmsCrtc *crtc; /* or NULL */
    bool is_showing;
    bool is_lost; /* a commit has failed while the screen was unplugged */

    Situation situation;
    const Way *way;  /* the best that has not failed in this situation; NULL if there is none yet */
    KmsPlane *plane; /* for that way; NULL until the driver has been asked */
    KmsBuffer shown, next, black;
    GstVideoRectangle shown_part, next_part; /* in the last way, outside of which they are black */
    PictureWriter writer;
    KmsBuffer banner;
    cairo_surface_t *banner_image; /* that is in that buffer, or NULL */
} KmsSurface;

static GstVideoRectangle whole_screen(const KmsSurface *self) {
    return (GstVideoRectangle){0, 0, self->mode.hdisplay, self->mode.vdisplay};
}

static Situation situation_of(const KmsSurface *self, const Picture *picture) {
    Size screen = {self->mode.hdisplay, self->mode.vdisplay};
    return (Situation){picture->drm,
                       picture->part,
                       picture_place(picture, screen, self->base.rotation),
                       picture->format.colorimetry,
                       picture->format.width,
                       picture->format.height,
                       picture_find_dma_planes(picture, &(DmaPlanes){0}),
                       kms_cursor_is_in_conflict(self->cursor)};
}

static bool is_same_situation(const Situation *one, const Situation *other) {
    return one->drm.fourcc == other->drm.fourcc && one->drm.modifier == other->drm.modifier &&
           rectangle_equal(one->part, other->part) && rectangle_equal(one->place, other->place) &&
           gst_video_colorimetry_is_equal(&one->colour, &other->colour) &&
           one->width == other->width && one->height == other->height &&
           one->is_in_dma_buffers == other->is_in_dma_buffers &&
           one->hinders_arrow == other->hinders_arrow;
}

static bool is_yuv(const Situation *situation) {
    return situation->colour.matrix != GST_VIDEO_COLOR_MATRIX_RGB;
}

/* What the plane reads of its buffer. */
static GstVideoRectangle source_of(const KmsSurface *self, const Way *way,
                                   const Situation *situation) {
    GstVideoRectangle part = situation->part;
    if (!way->format)
        return part;
    if (!way->scales)
        return whole_screen(self);
    return !way->turns && self->base.rotation % 180 ? (GstVideoRectangle){0, 0, part.h, part.w}
                                                    : (GstVideoRectangle){0, 0, part.w, part.h};
}

static DrmFormat format_of(const Way *way, const Situation *situation) {
    return way->format ? (DrmFormat){drm_fourcc_of(way->format), DRM_FORMAT_MOD_LINEAR}
                       : situation->drm;
}

static bool is_worth_trying(const KmsSurface *self, const Way *way, const Situation *situation) {
    if (way == LAST_WAY)
        return true;
    if (!drm_formats_have(self->base.dma_formats, format_of(way, situation)))
        return false;
    if (!way->format)
        return situation->is_in_dma_buffers;
    GstVideoRectangle source = source_of(self, way, situation);
    if (way->format == GST_VIDEO_FORMAT_BGRx)
        return is_yuv(situation) &&
               (source.w != situation->place.w || source.h != situation->place.h);
    return is_yuv(situation) && (way->turns || self->base.rotation);
}

/* Makes `next` the buffer for this way. A copy is not written yet. */
static bool find_buffer(KmsSurface *self, const Way *way, const Situation *situation,
                        const Picture *picture) {
    GstVideoRectangle size = source_of(self, way, situation);
    const Raster *raster = &self->next.raster;
    if (way->format && raster->format == way->format && raster->width == size.w &&
        raster->height == size.h)
        return true;
    kms_buffer_clear(&self->next, self->card);
    self->next_part = (GstVideoRectangle){0};
    return way->format ? kms_buffer_create(&self->next, self->card, way->format, size.w, size.h)
                       : kms_buffer_import(&self->next, self->card, picture);
}

static KmsPlaneState black_screen(KmsSurface *self) {
    GstVideoRectangle screen = whole_screen(self);
    if (!self->black.framebuffer)
        kms_buffer_create(&self->black, self->card, GST_VIDEO_FORMAT_BGRx, screen.w, screen.h);
    return (KmsPlaneState){kms_crtc_primary(self->crtc), self->black.framebuffer, screen, screen};
}

/* Describes `next` on that plane, over black if that is an overlay. Returns the number of states.
 */
static size_t arrange(KmsSurface *self, const Way *way, const Situation *situation, KmsPlane *plane,
                      KmsPlaneState states[2]) {
    bool stays_yuv = is_yuv(situation) && way->format != GST_VIDEO_FORMAT_BGRx;
    states[0] = (KmsPlaneState){plane,
                                self->next.framebuffer,
                                source_of(self, way, situation),
                                way->scales ? situation->place : whole_screen(self),
                                way->turns ? self->base.rotation : 0,
                                stays_yuv ? &situation->colour : NULL};
    if (plane == kms_crtc_primary(self->crtc))
        return 1;
    states[1] = black_screen(self);
    return 2;
}

static KmsPlane *find_plane(KmsSurface *self, const Way *way, const Situation *situation) {
    const GPtrArray *planes = kms_crtc_planes(self->crtc);
    for (unsigned i = 0; i < planes->len && way != LAST_WAY; i++) {
        KmsPlane *plane = planes->pdata[i];
        KmsPlaneState states[2];
        if (drm_formats_have(plane->formats, format_of(way, situation)) &&
            kms_crtc_test(self->crtc, states, arrange(self, way, situation, plane, states)))
            return plane;
    }
    return way == LAST_WAY ? kms_crtc_primary(self->crtc) : NULL;
}

static ScreenPath path_of(const KmsSurface *self, const Way *way, bool could_share,
                          unsigned copies) {
    FailureCode obstacle = FAILURE_NONE;
    if (way->format == GST_VIDEO_FORMAT_BGRx)
        obstacle = FAILURE_NO_VIDEO_PLANE;
    else if (!way->turns)
        obstacle = FAILURE_PLANE_CANNOT_TURN;
    else if (way->format && could_share)
        obstacle = FAILURE_BUFFERS_NOT_SHARED;
    return (ScreenPath){way->scales ? "plane" : "processor", copies, obstacle};
}

static unsigned write_copy(KmsSurface *self, const Picture *picture) {
    Raster target = self->next.raster;
    if (!self->way->scales) {
        if (self->next_part.w && !rectangle_equal(self->next_part, self->situation.place))
            memset(target.planes[0], 0, self->next.size);
        target = raster_part(target, self->situation.place);
    }
    self->next_part = self->way->scales ? whole_screen(self) : self->situation.place;
    return picture_writer_write(&self->writer, picture, self->way->turns ? 0 : self->base.rotation,
                                &target);
}

/* The decoder gets its buffer back as soon as the screen has moved on from it. */
static void swap_buffers(KmsSurface *self) {
    KmsBuffer before = self->shown;
    GstVideoRectangle part = self->shown_part;
    self->shown = self->next;
    self->shown_part = self->next_part;
    self->next = before;
    self->next_part = part;
    if (self->next.imported)
        kms_buffer_clear(&self->next, self->card);
    self->is_showing = true;
}

/* Finds a free plane above the picture's, and describes the banner on it after the other states. */
static bool arrange_banner(KmsSurface *self, Sprite banner, KmsPlaneState *states, size_t count) {
    const GPtrArray *planes = kms_crtc_planes(self->crtc);
    bool is_above = self->plane == kms_crtc_primary(self->crtc);
    for (unsigned i = 0; banner.image && i + 1 < planes->len; i++) {
        KmsPlane *plane = planes->pdata[i];
        bool fits =
            plane != self->plane &&
            (plane->zpos > self->plane->zpos || (plane->zpos == self->plane->zpos && is_above)) &&
            drm_formats_have(plane->formats,
                             (DrmFormat){DRM_FORMAT_ARGB8888, DRM_FORMAT_MOD_LINEAR});
        is_above |= plane == self->plane;
        if (!fits || (!self->banner.framebuffer &&
                      !kms_buffer_create_from_image(&self->banner, self->card, banner.image)))
            continue;
        const Raster *raster = &self->banner.raster;
        states[count] = (KmsPlaneState){plane,
                                        self->banner.framebuffer,
                                        {0, 0, raster->width, raster->height},
                                        {banner.x, banner.y, raster->width, raster->height}};
        if (kms_crtc_test(self->crtc, states, count + 1))
            return true;
    }
    return false;
}

/* Returns the buffer of the last, which may still be on the screen. */
static KmsBuffer replace_banner(KmsSurface *self, cairo_surface_t *image) {
    if (image == self->banner_image)
        return (KmsBuffer){0};
    KmsBuffer before = self->banner;
    self->banner = (KmsBuffer){0};
    cairo_surface_destroy(self->banner_image);
    self->banner_image = cairo_surface_reference(image);
    return before;
}

/* Returns why the current way has failed, or NULL. */
static const char *try_way(KmsSurface *self, Showing *showing) {
    const Way *way = self->way;
    const Situation *situation = &self->situation;
    if (!is_worth_trying(self, way, situation) ||
        !find_buffer(self, way, situation, showing->picture))
        return "it has no buffer for the picture";
    if (!self->plane)
        self->plane = find_plane(self, way, situation);
    if (!self->plane)
        return "no plane takes the picture";
    unsigned copies = way->format ? write_copy(self, showing->picture) : 0;
    if (way->format && !copies)
        return "the picture cannot be read";
    showing->path = path_of(self, way, showing->is_from_hardware, copies);

    LoopCallback on_ready = showing->on_ready;
    showing->on_ready = NULL;
    if (on_ready)
        on_ready(showing->data);
    KmsPlaneState states[3];
    size_t count = arrange(self, way, situation, self->plane, states);
    KmsBuffer old_banner = replace_banner(self, showing->banner.image);
    showing->has_shown_banner = arrange_banner(self, showing->banner, states, count);
    int result = kms_crtc_commit(self->crtc, states, count + showing->has_shown_banner);
    kms_buffer_clear(&old_banner, self->card);
    if (result < 0)
        return g_strerror(-result);
    swap_buffers(self);
    return NULL;
}

static bool show(Surface *surface, Showing *showing, GError **error) {
    KmsSurface *self = (KmsSurface *)surface;
    LOCK_BLOCK(&self->lock);
    if (self->is_lost)
        return true;
    Situation situation = situation_of(self, showing->picture);
    if (!self->way || !is_same_situation(&situation, &self->situation)) {
        self->situation = situation;
        self->way = situation.hinders_arrow ? LAST_WAY : ways;
        self->plane = NULL;
        /* Painting the source's pointer costs less than doing without a plane for its sake. */
        kms_cursor_show_image(self->cursor, self->connector, NULL, 0, 0);
    }
    const char *cause = "it has no CRTC for the screen";
    for (; self->crtc && self->way <= LAST_WAY; self->way++, self->plane = NULL)
        if (!(cause = try_way(self, showing)))
            return true;
    self->way = NULL;
    self->is_lost = self->crtc && !kms_crtc_has_screen(self->crtc);
    return self->is_lost || failure_to_error(error, FAILURE(FAILURE_CARD_REFUSES_PICTURE, cause));
}

static void drop_pictures(KmsSurface *self) {
    kms_buffer_clear(&self->shown, self->card);
    kms_buffer_clear(&self->next, self->card);
    kms_buffer_clear(&self->banner, self->card);
    g_clear_pointer(&self->banner_image, cairo_surface_destroy);
    picture_writer_clear(&self->writer);
    self->way = NULL;
    self->is_showing = false;
}

static void clear(Surface *surface) {
    KmsSurface *self = (KmsSurface *)surface;
    LOCK_BLOCK(&self->lock);
    kms_cursor_show_image(self->cursor, self->connector, NULL, 0, 0);
    if (self->is_showing) {
        KmsPlaneState black = black_screen(self);
        kms_crtc_commit(self->crtc, &black, 1);
    }
    drop_pictures(self);
}

static bool show_pointer(Surface *surface, cairo_surface_t *image, int x, int y) {
    KmsSurface *self = (KmsSurface *)surface;
    LOCK_BLOCK(&self->lock);
    return kms_cursor_show_image(self->cursor, self->connector, image, x, y);
}

/* A copy in the card's own memory stands in for a hardware decoder's buffer. While another program
 * has the screen, the driver cannot be asked, and a plane that takes the format is taken to scale.
 */
static ScreenPath expect(Surface *surface, bool is_from_hardware) {
    KmsSurface *self = (KmsSurface *)surface;
    LOCK_BLOCK(&self->lock);
    Picture usual = {.part = {0, 0, USUAL_WIDTH, USUAL_HEIGHT}};
    gst_video_info_set_format(&usual.format, GST_VIDEO_FORMAT_I420, USUAL_WIDTH, USUAL_HEIGHT);
    Size screen = {self->mode.hdisplay, self->mode.vdisplay};
    Situation situation = {.part = usual.part,
                           .place = picture_place(&usual, screen, surface->rotation),
                           .colour = usual.format.colorimetry};
    bool borrows_master = !drmIsMaster(self->card) && drmSetMaster(self->card) == 0;
    bool can_ask = self->crtc && drmIsMaster(self->card);
    const Way *way = ways + 1;
    for (; way < LAST_WAY; way++)
        if (is_worth_trying(self, way, &situation) &&
            (can_ask ? find_buffer(self, way, &situation, NULL) && find_plane(self, way, &situation)
                     : way->format != GST_VIDEO_FORMAT_BGRx))
            break;
    if (borrows_master)
        drmDropMaster(self->card);
    kms_buffer_clear(&self->next, self->card);

    bool turns = !way->turns && surface->rotation;
    bool converts = way->format == GST_VIDEO_FORMAT_BGRx;
    unsigned steps = (unsigned)turns + converts + !way->scales;
    return path_of(self, way, false, MAX(steps, is_from_hardware ? 0 : 1));
}

static Size size(Surface *surface) {
    KmsSurface *self = (KmsSurface *)surface;
    LOCK_BLOCK(&self->lock);
    return (Size){self->mode.hdisplay, self->mode.vdisplay};
}

static void give_screen_back(KmsSurface *self) {
    if (self->crtc)
        kms_crtc_restore(self->crtc);
    drop_pictures(self);
    kms_buffer_clear(&self->black, self->card);
}

void kms_surface_hide(Surface *surface) {
    KmsSurface *self = (KmsSurface *)surface;
    LOCK_BLOCK(&self->lock);
    give_screen_back(self);
}

bool kms_surface_set_screen(Surface *surface, uint32_t connector, const drmModeModeInfo *mode,
                            bool sets_mode) {
    KmsSurface *self = (KmsSurface *)surface;
    LOCK_BLOCK(&self->lock);
    bool is_same = self->crtc && connector == self->connector;
    if (is_same && !sets_mode && !self->is_lost && memcmp(mode, &self->mode, sizeof *mode) == 0)
        return false;
    kms_cursor_show_image(self->cursor, self->connector, NULL, 0, 0);
    /* A screen that is left, such as a laptop's own, gets the text console back. */
    if (is_same)
        kms_crtc_switch_off(self->crtc);
    else if (self->crtc)
        kms_crtc_restore(self->crtc);
    drop_pictures(self);
    kms_buffer_clear(&self->black, self->card);
    KmsCrtc *earlier = self->crtc;
    self->crtc = kms_crtc_new(self->card, connector, mode, earlier);
    g_clear_pointer(&earlier, kms_crtc_free);
    self->connector = connector;
    self->mode = *mode;
    self->is_lost = false;
    return true;
}

Surface *kms_surface_new(int card, KmsCursor *cursor, uint32_t connector,
                         const drmModeModeInfo *mode, unsigned rotation) {
    static const SurfaceDriver driver = {show, clear, show_pointer, expect, size, true};
    KmsCrtc *crtc = kms_crtc_new(card, connector, mode, NULL);
    if (!crtc)
        return NULL;
    KmsSurface *self = g_new(KmsSurface, 1);
    *self = (KmsSurface){{&driver, rotation, g_array_new(FALSE, FALSE, sizeof(DrmFormat))},
                         card,
                         cursor,
                         .connector = connector,
                         .mode = *mode,
                         .crtc = crtc};
    g_mutex_init(&self->lock);
    const GPtrArray *planes = kms_crtc_planes(crtc);
    for (unsigned i = 0; i < planes->len; i++) {
        const GArray *formats = ((const KmsPlane *)planes->pdata[i])->formats;
        for (unsigned j = 0; j < formats->len; j++)
            if (!drm_formats_have(self->base.dma_formats, g_array_index(formats, DrmFormat, j)))
                g_array_append_val(self->base.dma_formats, g_array_index(formats, DrmFormat, j));
    }
    return &self->base;
}

void kms_surface_free(Surface *surface) {
    KmsSurface *self = (KmsSurface *)surface;
    give_screen_back(self);
    g_clear_pointer(&self->crtc, kms_crtc_free);
    g_array_unref(surface->dma_formats);
    g_mutex_clear(&self->lock);
    g_free(self);
}
