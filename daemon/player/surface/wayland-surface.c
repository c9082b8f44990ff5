/* The picture and the pointer are subsurfaces of an anchor of one pixel, which is a subsurface of
 * the window. A subsurface moves when its parent is committed, and the window must be committed
 * only by the main thread, in step with the compositor's proposals.
 *
 * A compositor draws the newest buffer that it has, so nothing here waits for it. */
#include "player/surface/wayland-surface.h"

#include <math.h>
#include <string.h>

#include "base/cleanup.h"
#include "player/surface/wayland-buffers.h"
#include "viewporter-protocol.h"

typedef struct {
    struct wl_surface *surface;
    struct wl_subsurface *role;
    struct wp_viewport *viewport;
    cairo_surface_t *image; /* of the sprite that is attached, or NULL */
} Subsurface;

typedef struct {
    Surface base;
    struct wl_display *connection;
    struct wl_subcompositor *subcompositor;
    WaylandBuffers *buffers;
    Subsurface anchor, picture, banner, pointer;

    GMutex lock; /* guards only the size */
    Size size;

    bool was_refused; /* a DMA buffer, since the surface was cleared */
    PictureWriter writer;
} WaylandSurface;

static Size size(Surface *surface) {
    WaylandSurface *self = (WaylandSurface *)surface;
    LOCK_BLOCK(&self->lock);
    return self->size;
}

static void attach(const Subsurface *subsurface, struct wl_buffer *buffer) {
    wl_surface_attach(subsurface->surface, buffer, 0, 0);
    wl_surface_damage(subsurface->surface, 0, 0, INT32_MAX, INT32_MAX);
}

/* Shows that part of the buffer, as it is after its turn, at that place in the window. */
static void place(const Subsurface *subsurface, GstVideoRectangle from, GstVideoRectangle to) {
    wp_viewport_set_source(subsurface->viewport, wl_fixed_from_int(from.x),
                           wl_fixed_from_int(from.y), wl_fixed_from_int(from.w),
                           wl_fixed_from_int(from.h));
    wp_viewport_set_destination(subsurface->viewport, to.w, to.h);
    wl_subsurface_set_position(subsurface->role, to.x, to.y);
}

/* A subsurface's commit takes effect with the anchor's, together with its position. */
static void commit(const WaylandSurface *self, const Subsurface *subsurface) {
    wl_surface_commit(subsurface->surface);
    wl_surface_commit(self->anchor.surface);
    wl_display_flush(self->connection);
}

static GstVideoRectangle turn_part(const Picture *picture, unsigned rotation) {
    GstVideoRectangle part = picture->part;
    Size whole = {picture->format.width, picture->format.height};
    Point one = placement_turn((Point){part.x, part.y}, whole, rotation);
    Point other = placement_turn((Point){part.x + part.w, part.y + part.h}, whole, rotation);
    return (GstVideoRectangle){(int)fmin(one.x, other.x), (int)fmin(one.y, other.y),
                               (int)fabs(one.x - other.x), (int)fabs(one.y - other.y)};
}

/* A compositor cannot be told the range or the matrix of YUV. It assumes the limited range. */
static bool suits_compositors(const Picture *picture) {
    const GstVideoColorimetry *colour = &picture->format.colorimetry;
    return !GST_VIDEO_INFO_IS_YUV(&picture->format) ||
           (colour->range != GST_VIDEO_COLOR_RANGE_0_255 &&
            colour->matrix != GST_VIDEO_COLOR_MATRIX_BT2020);
}

static GstVideoFormat best_shared_format(const WaylandSurface *self) {
    return wayland_buffers_can_share(self->buffers, GST_VIDEO_FORMAT_I420) ? GST_VIDEO_FORMAT_I420
           : wayland_buffers_can_share(self->buffers, GST_VIDEO_FORMAT_NV12)
               ? GST_VIDEO_FORMAT_NV12
               : GST_VIDEO_FORMAT_BGRx;
}

static ScreenPath path_of(GstVideoFormat format, bool is_from_hardware, unsigned copies) {
    return (ScreenPath){"compositor", copies,
                        !copies                           ? FAILURE_NONE
                        : is_from_hardware                ? FAILURE_BUFFERS_NOT_SHARED
                        : format == GST_VIDEO_FORMAT_BGRx ? FAILURE_COMPOSITOR_NEEDS_RGB
                                                          : FAILURE_NONE};
}

static struct wl_buffer *share_copy(WaylandSurface *self, Showing *showing, GError **error) {
    const Picture *picture = showing->picture;
    bool stays_yuv = GST_VIDEO_INFO_IS_YUV(&picture->format) && suits_compositors(picture) &&
                     picture->part.w % 2 == 0 && picture->part.h % 2 == 0;
    GstVideoFormat format = stays_yuv ? best_shared_format(self) : GST_VIDEO_FORMAT_BGRx;
    Raster target;
    struct wl_buffer *buffer = wayland_buffers_take_shared(self->buffers, format, picture->part.w,
                                                           picture->part.h, &target);
    unsigned copies = buffer ? picture_writer_write(&self->writer, picture, 0, &target) : 0;
    showing->path = path_of(format, showing->is_from_hardware, copies);
    if (!copies)
        failure_to_error(error, FAILURE(FAILURE_COMPOSITOR_REFUSES_PICTURE,
                                        buffer ? "the picture cannot be read"
                                               : "it has no buffer for the picture"));
    return copies ? buffer : NULL;
}

static bool attach_image(WaylandSurface *self, Subsurface *subsurface, cairo_surface_t *image) {
    Raster target;
    struct wl_buffer *buffer =
        image ? wayland_buffers_take_shared(self->buffers, GST_VIDEO_FORMAT_BGRA,
                                            cairo_image_surface_get_width(image),
                                            cairo_image_surface_get_height(image), &target)
              : NULL;
    for (ptrdiff_t row = 0; buffer && row < target.height; row++)
        memcpy(target.planes[0] + row * target.strides[0],
               cairo_image_surface_get_data(image) + row * cairo_image_surface_get_stride(image),
               (size_t)target.width * 4);
    attach(subsurface, buffer);
    cairo_surface_destroy(subsurface->image);
    subsurface->image = buffer ? cairo_surface_reference(image) : NULL;
    return buffer || !image;
}

/* A subsurface would reach beyond the window, so it is cut at the window's edges. */
static bool show_sprite(WaylandSurface *self, Subsurface *subsurface, Sprite sprite) {
    cairo_surface_t *image = sprite.image;
    Size window = size(&self->base);
    GstVideoRectangle to = {0};
    if (image)
        to = rectangle_clip((GstVideoRectangle){sprite.x, sprite.y,
                                                cairo_image_surface_get_width(image),
                                                cairo_image_surface_get_height(image)},
                            (int)window.width, (int)window.height);
    if (to.w == 0)
        image = NULL;
    if (!image && !subsurface->image)
        return true;
    bool is_taken = image == subsurface->image || attach_image(self, subsurface, image);
    if (subsurface->image)
        place(subsurface, (GstVideoRectangle){to.x - sprite.x, to.y - sprite.y, to.w, to.h}, to);
    commit(self, subsurface);
    return is_taken;
}

static bool show(Surface *surface, Showing *showing, GError **error) {
    WaylandSurface *self = (WaylandSurface *)surface;
    Picture given = *showing->picture;
    bool may_import = !self->was_refused && (suits_compositors(&given) || picture_is_tiled(&given));
    struct wl_buffer *buffer = may_import ? wayland_buffers_import(self->buffers, &given) : NULL;
    self->was_refused |= may_import && !buffer && picture_find_dma_planes(&given, &(DmaPlanes){0});
    showing->path = path_of(GST_VIDEO_FORMAT_UNKNOWN, true, 0);
    if (!buffer) {
        buffer = share_copy(self, showing, error);
        given.format.width = given.part.w;
        given.format.height = given.part.h;
        given.part.x = given.part.y = 0;
    }
    if (!buffer)
        return false;
    if (showing->on_ready)
        showing->on_ready(showing->data);
    attach(&self->picture, buffer);
    place(&self->picture, turn_part(&given, surface->rotation),
          picture_place(&given, size(surface), surface->rotation));
    commit(self, &self->picture);
    showing->has_shown_banner = show_sprite(self, &self->banner, showing->banner);
    return true;
}

static bool show_pointer(Surface *surface, cairo_surface_t *image, int x, int y) {
    WaylandSurface *self = (WaylandSurface *)surface;
    return show_sprite(self, &self->pointer, (Sprite){image, x, y});
}

static void clear(Surface *surface) {
    WaylandSurface *self = (WaylandSurface *)surface;
    if (self->anchor.surface) {
        show_pointer(surface, NULL, 0, 0);
        show_sprite(self, &self->banner, (Sprite){0});
        attach(&self->picture, NULL);
        commit(self, &self->picture);
    }
    wayland_buffers_clear(self->buffers);
    picture_writer_clear(&self->writer);
    self->was_refused = false;
}

static ScreenPath expect(Surface *surface, bool is_from_hardware) {
    bool takes_nv12 = false;
    for (unsigned i = 0; i < surface->dma_formats->len; i++)
        takes_nv12 |= g_array_index(surface->dma_formats, DrmFormat, i).fourcc ==
                      drm_fourcc_of(GST_VIDEO_FORMAT_NV12);
    return path_of(best_shared_format((WaylandSurface *)surface), is_from_hardware,
                   !(is_from_hardware && takes_nv12));
}

static Subsurface create_subsurface(const WaylandSurface *self, const WaylandParent *window,
                                    struct wl_surface *parent) {
    struct wl_surface *surface = wl_compositor_create_surface(window->compositor);
    /* Input goes through to the window. */
    struct wl_region *nothing = wl_compositor_create_region(window->compositor);
    wl_surface_set_input_region(surface, nothing);
    wl_region_destroy(nothing);
    return (Subsurface){surface,
                        wl_subcompositor_get_subsurface(self->subcompositor, surface, parent),
                        wp_viewporter_get_viewport(window->viewporter, surface)};
}

static void destroy_subsurface(Subsurface *subsurface) {
    g_clear_pointer(&subsurface->viewport, wp_viewport_destroy);
    g_clear_pointer(&subsurface->role, wl_subsurface_destroy);
    g_clear_pointer(&subsurface->surface, wl_surface_destroy);
}

void wayland_surface_attach(Surface *surface, const WaylandParent *parent) {
    WaylandSurface *self = (WaylandSurface *)surface;
    self->anchor = create_subsurface(self, parent, parent->surface);
    self->picture = create_subsurface(self, parent, self->anchor.surface);
    self->banner = create_subsurface(self, parent, self->anchor.surface);
    self->pointer = create_subsurface(self, parent, self->anchor.surface);
    /* This names the turn anticlockwise that the buffer has had, which the compositor undoes. */
    wl_surface_set_buffer_transform(self->picture.surface, (int32_t)(surface->rotation / 90));
    wl_subsurface_set_desync(self->anchor.role);
    attach(&self->anchor, parent->black);
    wl_surface_commit(self->anchor.surface);
}

void wayland_surface_detach(Surface *surface) {
    WaylandSurface *self = (WaylandSurface *)surface;
    clear(surface);
    destroy_subsurface(&self->pointer);
    destroy_subsurface(&self->banner);
    destroy_subsurface(&self->picture);
    destroy_subsurface(&self->anchor);
}

void wayland_surface_resize(Surface *surface, Size new_size) {
    WaylandSurface *self = (WaylandSurface *)surface;
    LOCK_BLOCK(&self->lock);
    self->size = new_size;
}

void wayland_surface_bind(Surface *surface, struct wl_registry *registry, uint32_t id,
                          const char *interface, uint32_t version) {
    WaylandSurface *self = (WaylandSurface *)surface;
    if (strcmp(interface, wl_subcompositor_interface.name) == 0 && !self->subcompositor)
        self->subcompositor = wl_registry_bind(registry, id, &wl_subcompositor_interface, 1);
    wayland_buffers_bind(self->buffers, registry, id, interface, version);
}

bool wayland_surface_is_possible(const Surface *surface) {
    return ((const WaylandSurface *)surface)->subcompositor != NULL;
}

Surface *wayland_surface_new(struct wl_display *connection, unsigned rotation) {
    static const SurfaceDriver driver = {show, clear, show_pointer, expect, size};
    WaylandBuffers *buffers = wayland_buffers_new(connection);
    WaylandSurface *self = g_new(WaylandSurface, 1);
    *self = (WaylandSurface){{&driver, rotation, wayland_buffers_dma_formats(buffers)},
                             connection,
                             .buffers = buffers,
                             .size = {1, 1}};
    g_mutex_init(&self->lock);
    return &self->base;
}

void wayland_surface_free(Surface *surface) {
    WaylandSurface *self = (WaylandSurface *)surface;
    wayland_buffers_free(self->buffers);
    g_clear_pointer(&self->subcompositor, wl_subcompositor_destroy);
    g_mutex_clear(&self->lock);
    g_free(self);
}
