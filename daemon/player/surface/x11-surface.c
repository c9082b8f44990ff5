#include "player/surface/x11-surface.h"

#include <X11/Xlib.h>
#include <X11/Xutil.h>
#include <X11/extensions/XShm.h>
#include <libyuv/planar_functions.h>
#include <string.h>
#include <sys/shm.h>

#include "base/cleanup.h"
#include "player/surface/picture-writer.h"
#include "player/surface/surface.h"

#define MAX_SIDE 16384

typedef struct {
    Surface base;
    Display *connection;
    Window window;
    GC context;
    XWindowAttributes attributes;

    GMutex lock; /* guards the rest, and the connection */
    Size size;
    XShmSegmentInfo segment;
    XImage *image; /* of the whole window, or NULL */
    Raster raster;
    PictureWriter writer;
    GstVideoRectangle place; /* outside of which the image is black, but for the pointer */
    Picture written;         /* what is there, if it is cheap to compare with; or all zero */

    cairo_surface_t *pointer; /* or NULL */
    int pointer_x, pointer_y;
    GstVideoRectangle covered; /* by the pointer in the image */
    GByteArray *underneath;
} X11Surface;

static void drop_image(X11Surface *self) {
    picture_clear(&self->written);
    self->place = self->covered = (GstVideoRectangle){0};
    if (!self->image)
        return;
    XShmDetach(self->connection, &self->segment);
    XSync(self->connection, False);
    shmdt(self->segment.shmaddr);
    XFree(g_steal_pointer(&self->image));
}

/* A server on another machine, or in another IPC namespace, fails to attach. */
static bool attach_segment(X11Surface *self, size_t size) {
    int id = shmget(IPC_PRIVATE, size, IPC_CREAT | 0600);
    void *pixels = id < 0 ? NULL : shmat(id, NULL, 0);
    bool is_mapped = pixels && (intptr_t)pixels != -1;
    struct shmid_ds status = {0};
    if (is_mapped) {
        self->segment = (XShmSegmentInfo){.shmid = id, .shmaddr = pixels, .readOnly = True};
        XShmAttach(self->connection, &self->segment);
        XSync(self->connection, False);
        shmctl(id, IPC_STAT, &status);
    }
    if (id >= 0)
        shmctl(id, IPC_RMID, NULL);
    if (is_mapped && status.shm_nattch < 2)
        shmdt(pixels);
    return status.shm_nattch >= 2;
}

static bool fit_image(X11Surface *self) {
    int width = (int)CLAMP(self->size.width, 1, MAX_SIDE);
    int height = (int)CLAMP(self->size.height, 1, MAX_SIDE);
    if (self->image && self->image->width == width && self->image->height == height)
        return true;
    drop_image(self);
    XImage *image =
        XShmCreateImage(self->connection, self->attributes.visual, (unsigned)self->attributes.depth,
                        ZPixmap, NULL, &self->segment, (unsigned)width, (unsigned)height);
    if (!image)
        return false;
    if (image->bits_per_pixel != 32 || image->byte_order != LSBFirst ||
        image->red_mask != 0xff0000 || image->blue_mask != 0xff ||
        !attach_segment(self, (size_t)image->bytes_per_line * (size_t)height)) {
        XFree(image);
        return false;
    }
    image->data = self->segment.shmaddr;
    self->image = image;
    self->raster = raster_lay_out(GST_VIDEO_FORMAT_BGRx, width, height, image->bytes_per_line,
                                  (uint8_t *)image->data);
    return true;
}

static GstVideoRectangle whole_image(const X11Surface *self) {
    return (GstVideoRectangle){0, 0, self->raster.width, self->raster.height};
}

static void put(const X11Surface *self, GstVideoRectangle part) {
    if (part.w > 0 && part.h > 0)
        XShmPutImage(self->connection, self->window, self->context, self->image, part.x, part.y,
                     part.x, part.y, (unsigned)part.w, (unsigned)part.h, False);
}

/* Returns where it was. */
static GstVideoRectangle lift_pointer(X11Surface *self) {
    GstVideoRectangle covered = self->covered;
    if (covered.w > 0)
        CopyPlane(self->underneath->data, 4 * covered.w,
                  raster_part(self->raster, covered).planes[0], self->raster.strides[0],
                  4 * covered.w, covered.h);
    self->covered = (GstVideoRectangle){0};
    return covered;
}

static void blend(Raster raster, Sprite sprite) {
    cairo_surface_t *target = cairo_image_surface_create_for_data(
        raster.planes[0], CAIRO_FORMAT_RGB24, raster.width, raster.height, raster.strides[0]);
    cairo_t *cairo = cairo_create(target);
    cairo_set_source_surface(cairo, sprite.image, sprite.x, sprite.y);
    cairo_paint(cairo);
    cairo_destroy(cairo);
    cairo_surface_destroy(target);
}

static void draw_pointer(X11Surface *self) {
    if (!self->pointer)
        return;
    GstVideoRectangle place = {self->pointer_x, self->pointer_y,
                               cairo_image_surface_get_width(self->pointer),
                               cairo_image_surface_get_height(self->pointer)};
    GstVideoRectangle covered = self->covered =
        rectangle_clip(place, self->raster.width, self->raster.height);
    if (covered.w == 0)
        return;
    uint8_t *pixels = raster_part(self->raster, covered).planes[0];
    g_byte_array_set_size(self->underneath, (unsigned)(4 * covered.w * covered.h));
    CopyPlane(pixels, self->raster.strides[0], self->underneath->data, 4 * covered.w, 4 * covered.w,
              covered.h);
    blend(raster_part(self->raster, covered),
          (Sprite){self->pointer, place.x - covered.x, place.y - covered.y});
}

static void blacken(X11Surface *self) {
    if (self->place.w > 0)
        SetPlane(raster_part(self->raster, self->place).planes[0], self->raster.strides[0],
                 4 * self->place.w, self->place.h, 0);
    self->place = (GstVideoRectangle){0};
    picture_clear(&self->written);
}

static bool show(Surface *surface, Showing *showing, GError **error) {
    X11Surface *self = (X11Surface *)surface;
    const Picture *picture = showing->picture;
    LOCK_BLOCK(&self->lock);
    if (!fit_image(self))
        return failure_to_error(error,
                                FAILURE(FAILURE_X_SERVER_REFUSES_PICTURE, "no shared memory"));
    lift_pointer(self);
    GstVideoRectangle place =
        picture_place(picture, (Size){self->raster.width, self->raster.height}, surface->rotation);
    bool has_moved = !rectangle_equal(place, self->place);
    if (has_moved)
        blacken(self);
    self->place = place;

    Raster target = raster_part(self->raster, place);
    Sprite banner = showing->banner;
    if (banner.image)
        picture_clear(&self->written);
    Rows rows = surface->rotation ? (Rows){0, place.h}
                                  : picture_find_changes(&self->written, picture, place.h);
    unsigned copies =
        picture_writer_write_rows(&self->writer, picture, surface->rotation, &target, rows);
    picture_clear(&self->written);
    if (!copies)
        return failure_to_error(
            error, FAILURE(FAILURE_X_SERVER_REFUSES_PICTURE, "the picture cannot be read"));
    /* Hardware's buffers are slow to read, and it needs them back. */
    if (!showing->is_from_hardware && !banner.image)
        self->written = picture_ref(picture);
    if (banner.image)
        blend(target, (Sprite){banner.image, banner.x - place.x, banner.y - place.y});
    showing->has_shown_banner = true;
    draw_pointer(self);

    showing->path = (ScreenPath){"processor", copies, FAILURE_NO_XVIDEO};
    if (showing->on_ready)
        showing->on_ready(showing->data);
    put(self, has_moved ? whole_image(self)
                        : (GstVideoRectangle){place.x, place.y + rows.first, place.w, rows.count});
    /* The server has then read the image, which may be written again. */
    XSync(self->connection, False);
    return true;
}

static bool show_pointer(Surface *surface, cairo_surface_t *image, int x, int y) {
    X11Surface *self = (X11Surface *)surface;
    LOCK_BLOCK(&self->lock);
    if (image == self->pointer && (!image || (x == self->pointer_x && y == self->pointer_y)))
        return true;
    cairo_surface_reference(image);
    cairo_surface_destroy(self->pointer);
    self->pointer = image;
    self->pointer_x = x;
    self->pointer_y = y;
    if (self->image) {
        GstVideoRectangle before = lift_pointer(self);
        draw_pointer(self);
        put(self, self->covered);
        put(self, before);
        XSync(self->connection, False);
    }
    return true;
}

/* The image stays, since its pages take long to come into being. */
static void clear(Surface *surface) {
    X11Surface *self = (X11Surface *)surface;
    LOCK_BLOCK(&self->lock);
    g_clear_pointer(&self->pointer, cairo_surface_destroy);
    picture_writer_clear(&self->writer);
    if (!self->image)
        return;
    lift_pointer(self);
    blacken(self);
    XClearWindow(self->connection, self->window);
    XFlush(self->connection);
}

static ScreenPath expect(Surface *surface, bool is_from_hardware) {
    /* One to scale, and one to convert. */
    return (ScreenPath){"processor", 2 + (surface->rotation != 0), FAILURE_NO_XVIDEO};
}

static Size size(Surface *surface) {
    X11Surface *self = (X11Surface *)surface;
    LOCK_BLOCK(&self->lock);
    return self->size;
}

void x11_surface_resize(Surface *surface, Size new_size) {
    X11Surface *self = (X11Surface *)surface;
    LOCK_BLOCK(&self->lock);
    self->size = new_size;
}

void x11_surface_repaint(Surface *surface) {
    X11Surface *self = (X11Surface *)surface;
    LOCK_BLOCK(&self->lock);
    if (self->image && self->place.w > 0) {
        put(self, whole_image(self));
        XSync(self->connection, False);
    }
}

Surface *x11_surface_new(const char *display, unsigned long window, Size first_size,
                         unsigned rotation) {
    static const SurfaceDriver driver = {show, clear, show_pointer, expect, size};
    Display *connection = XOpenDisplay(display);
    if (!connection)
        return NULL;
    X11Surface *self = g_new(X11Surface, 1);
    *self = (X11Surface){{&driver, rotation, g_array_new(FALSE, FALSE, sizeof(DrmFormat))},
                         connection,
                         window,
                         XCreateGC(connection, window, 0, NULL),
                         .size = first_size,
                         .underneath = g_byte_array_new()};
    g_mutex_init(&self->lock);
    if (XShmQueryExtension(connection) &&
        XGetWindowAttributes(connection, window, &self->attributes) && fit_image(self))
        return &self->base;
    x11_surface_free(&self->base);
    return NULL;
}

void x11_surface_free(Surface *surface) {
    X11Surface *self = (X11Surface *)surface;
    drop_image(self);
    picture_writer_clear(&self->writer);
    cairo_surface_destroy(self->pointer);
    g_byte_array_unref(self->underneath);
    XFreeGC(self->connection, self->context);
    XCloseDisplay(self->connection);
    g_array_unref(surface->dma_formats);
    g_mutex_clear(&self->lock);
    g_free(self);
}
