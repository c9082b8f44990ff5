/* The picture and the overlays are subsurfaces of an anchor of one pixel, which is a subsurface of
 * the window. A subsurface moves when its parent is committed, and the window must be committed
 * only by the main thread, in step with the compositor's proposals.
 *
 * A compositor draws the newest buffer that it has, so nothing here waits for it. */
#include "player/output/wayland/subsurfaces.h"

#include <math.h>
#include <string.h>

#include "player/output/plan.h"
#include "player/output/wayland/buffers.h"
#include "player/output/wayland/colours.h"
#include "viewporter-protocol.h"

typedef struct {
    struct wl_surface *surface;
    struct wl_subsurface *role;
    struct wp_viewport *viewport;
    cairo_surface_t *image; /* of the sprite that is attached, or NULL */
} Subsurface;

typedef struct {
    struct wl_display *connection;
    struct wl_subcompositor *subcompositor;
    WaylandBuffers *buffers;
    WaylandColours colours;
    Subsurface anchor, picture, overlays[OVERLAYS];
    struct wl_buffer *next; /* that has been prepared */
    Canvas canvas;
} WaylandSubsurfaces;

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
static void commit(const WaylandSubsurfaces *self) {
    wl_surface_commit(self->anchor.surface);
    wl_display_flush(self->connection);
}

static GstVideoRectangle turn_part(const Plan *plan) {
    GstVideoRectangle part = plan->from;
    Size whole = {plan->format.width, plan->format.height};
    Point one = placement_turn((Point){part.x, part.y}, whole, plan->rotation);
    Point other = placement_turn((Point){part.x + part.w, part.y + part.h}, whole, plan->rotation);
    return (GstVideoRectangle){(int)fmin(one.x, other.x), (int)fmin(one.y, other.y),
                               (int)fabs(one.x - other.x), (int)fabs(one.y - other.y)};
}

static bool attach_image(WaylandSubsurfaces *self, Subsurface *subsurface, cairo_surface_t *image) {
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
static bool show_sprite(WaylandSubsurfaces *self, OverlayKind kind, Sprite sprite, Size area) {
    Subsurface *subsurface = &self->overlays[kind];
    GstVideoRectangle to = rectangle_clip(sprite.place, (int)area.width, (int)area.height);
    cairo_surface_t *image = to.w > 0 ? sprite.image : NULL;
    if (!image && !subsurface->image)
        return true;
    bool is_taken = image == subsurface->image || attach_image(self, subsurface, image);
    if (subsurface->image)
        place(subsurface,
              (GstVideoRectangle){to.x - sprite.place.x, to.y - sprite.place.y, to.w, to.h}, to);
    wl_surface_commit(subsurface->surface);
    return is_taken;
}

bool wayland_subsurfaces_prepare(Backend *backend, Plan *plan) {
    WaylandSubsurfaces *self = backend->drawing;
    GstVideoFormat format = GST_VIDEO_INFO_FORMAT(&plan->format);
    bool is_odd = plan->format.width % 2 || plan->format.height % 2;
    self->canvas = (Canvas){0};
    self->next = NULL;
    if (plan->is_direct)
        self->next = wayland_buffers_import(self->buffers, plan->picture);
    else if (format == GST_VIDEO_FORMAT_BGRx ||
             (!is_odd && wayland_buffers_can_share(self->buffers, format)))
        self->next = plan->fills_area
                         ? NULL
                         : wayland_buffers_take_shared(self->buffers, format, plan->format.width,
                                                       plan->format.height, &self->canvas.raster);
    plan->canvas = &self->canvas;
    plan->taken_overlays = (1U << OVERLAY_POINTER) - 1;
    return self->next != NULL;
}

const char *wayland_subsurfaces_present(Backend *backend, Plan *plan) {
    WaylandSubsurfaces *self = backend->drawing;
    /* Weston's textures are as wide as the rows, so its filter reads past the last column. */
    raster_extend_edge(&self->canvas.raster);
    if (plan->is_new) {
        Colour colour = colour_of_colorimetry(&plan->format.colorimetry);
        wayland_colours_tell(&self->colours, self->picture.surface,
                             GST_VIDEO_INFO_IS_YUV(&plan->format) ? &colour : NULL);
        /* This names the turn anticlockwise that the buffer has had, which the compositor undoes.
         */
        wl_surface_set_buffer_transform(self->picture.surface, (int32_t)(plan->rotation / 90));
        place(&self->picture, turn_part(plan), plan->to);
    }
    attach(&self->picture, self->next);
    wl_surface_commit(self->picture.surface);
    for (OverlayKind kind = 0; kind < OVERLAY_POINTER; kind++)
        show_sprite(self, kind, plan->overlays[kind], plan->area);
    commit(self);
    return NULL;
}

bool wayland_subsurfaces_move_pointer(Backend *backend, Sprite pointer, Size area) {
    WaylandSubsurfaces *self = backend->drawing;
    bool was_shown = self->overlays[OVERLAY_POINTER].image != NULL;
    bool is_taken = show_sprite(self, OVERLAY_POINTER, pointer, area);
    if (was_shown || pointer.image)
        commit(self);
    return is_taken;
}

void wayland_subsurfaces_stop(Backend *backend) {
    WaylandSubsurfaces *self = backend->drawing;
    for (OverlayKind kind = 0; kind < OVERLAYS; kind++)
        show_sprite(self, kind, (Sprite){0}, (Size){0});
    wayland_colours_tell(&self->colours, self->picture.surface, NULL);
    attach(&self->picture, NULL);
    wl_surface_commit(self->picture.surface);
    commit(self);
    wayland_buffers_clear(self->buffers);
}

static Subsurface create_subsurface(const WaylandSubsurfaces *self, const WaylandParent *window,
                                    struct wl_surface *parent) {
    struct wl_surface *surface = wl_compositor_create_surface(window->compositor);
    /* Input goes through to the window. */
    struct wl_region *nothing = wl_compositor_create_region(window->compositor);
    wl_surface_set_input_region(surface, nothing);
    wl_region_destroy(nothing);
    return (Subsurface){.surface = surface,
                        .role =
                            wl_subcompositor_get_subsurface(self->subcompositor, surface, parent),
                        .viewport = wp_viewporter_get_viewport(window->viewporter, surface)};
}

static void destroy_subsurface(Subsurface *subsurface) {
    g_clear_pointer(&subsurface->viewport, wp_viewport_destroy);
    g_clear_pointer(&subsurface->role, wl_subsurface_destroy);
    g_clear_pointer(&subsurface->surface, wl_surface_destroy);
}

void wayland_subsurfaces_attach(Backend *backend, const WaylandParent *parent) {
    WaylandSubsurfaces *self = backend->drawing;
    self->anchor = create_subsurface(self, parent, parent->surface);
    self->picture = create_subsurface(self, parent, self->anchor.surface);
    for (OverlayKind kind = 0; kind < OVERLAYS; kind++)
        self->overlays[kind] = create_subsurface(self, parent, self->anchor.surface);
    wl_subsurface_set_desync(self->anchor.role);
    attach(&self->anchor, parent->black);
    wl_surface_commit(self->anchor.surface);
}

void wayland_subsurfaces_detach(Backend *backend) {
    WaylandSubsurfaces *self = backend->drawing;
    for (OverlayKind kind = 0; kind < OVERLAYS; kind++)
        destroy_subsurface(&self->overlays[kind]);
    destroy_subsurface(&self->picture);
    destroy_subsurface(&self->anchor);
}

void wayland_subsurfaces_bind(Backend *backend, struct wl_registry *registry, uint32_t id,
                              const char *interface, uint32_t version) {
    WaylandSubsurfaces *self = backend->drawing;
    if (strcmp(interface, wl_subcompositor_interface.name) == 0 && !self->subcompositor)
        self->subcompositor = wl_registry_bind(registry, id, &wl_subcompositor_interface, 1);
    wayland_buffers_bind(self->buffers, registry, id, interface, version);
    wayland_colours_bind(&self->colours, registry, id, interface);
}

bool wayland_subsurfaces_complete(Backend *backend) {
    const WaylandSubsurfaces *self = backend->drawing;
    backend->colours = wayland_colours_find(&self->colours, self->connection);
    backend->scaler = "compositor";
    backend->obstacle_to_yuv =
        backend->colours ? FAILURE_COMPOSITOR_NEEDS_RGB : FAILURE_COLOURS_UNKNOWN;
    backend->refusal = FAILURE_COMPOSITOR_REFUSES_PICTURE;
    return self->subcompositor != NULL;
}

void wayland_subsurfaces_init(Backend *backend, struct wl_display *connection) {
    WaylandSubsurfaces *self = backend->drawing = g_new0(WaylandSubsurfaces, 1);
    self->connection = connection;
    self->buffers = wayland_buffers_new(connection, backend->dma_formats);
}

void wayland_subsurfaces_deinit(Backend *backend) {
    WaylandSubsurfaces *self = g_steal_pointer(&backend->drawing);
    wayland_buffers_free(self->buffers);
    wayland_colours_clear(&self->colours);
    g_clear_pointer(&self->subcompositor, wl_subcompositor_destroy);
    g_free(self);
}
