#include "player/output/x11/image.h"

#include <X11/Xlib.h>
#include <X11/Xutil.h>
#include <X11/extensions/XShm.h>
#include <sys/shm.h>

#include "player/output/plan.h"

typedef struct {
    Display *connection;
    Window window;
    GC context;
    XWindowAttributes attributes;
    XShmSegmentInfo segment;
    XImage *image; /* of the whole window, or NULL */
    Canvas canvas;
} X11Image;

static void drop_image(X11Image *self) {
    picture_clear(&self->canvas.picture);
    if (!self->image)
        return;
    XShmDetach(self->connection, &self->segment);
    XSync(self->connection, False);
    shmdt(self->segment.shmaddr);
    XFree(g_steal_pointer(&self->image));
}

/* A server on another machine, or in another IPC namespace, fails to attach. */
static bool attach_segment(X11Image *self, size_t size) {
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

static bool fit_image(X11Image *self, int width, int height) {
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
    self->canvas = (Canvas){.raster = raster_lay_out(GST_VIDEO_FORMAT_BGRx, width, height,
                                                     image->bytes_per_line, (uint8_t *)image->data),
                            .is_reused = true};
    return true;
}

bool x11_image_prepare(Backend *backend, Plan *plan) {
    X11Image *self = backend->drawing;
    plan->canvas = &self->canvas;
    return plan->fills_area && fit_image(self, plan->format.width, plan->format.height);
}

const char *x11_image_present(Backend *backend, Plan *plan) {
    const X11Image *self = backend->drawing;
    GstVideoRectangle part = plan->damage;
    if (part.h > 0)
        XShmPutImage(self->connection, self->window, self->context, self->image, part.x, part.y,
                     part.x, part.y, (unsigned)part.w, (unsigned)part.h, False);
    /* The server has then read the image, which may be written again. */
    XSync(self->connection, False);
    return NULL;
}

/* The image stays, since its pages take long to come into being. */
void x11_image_stop(Backend *backend) {
    X11Image *self = backend->drawing;
    picture_clear(&self->canvas.picture);
    XClearWindow(self->connection, self->window);
    XFlush(self->connection);
}

bool x11_image_init(Backend *backend, const char *display, unsigned long window) {
    Display *connection = XOpenDisplay(display);
    if (!connection)
        return false;
    X11Image *self = backend->drawing = g_new(X11Image, 1);
    *self = (X11Image){.connection = connection,
                       .window = window,
                       .context = XCreateGC(connection, window, 0, NULL)};
    if (!XShmQueryExtension(connection) ||
        !XGetWindowAttributes(connection, window, &self->attributes) ||
        !fit_image(self, (int)backend->width, (int)backend->height))
        x11_image_deinit(backend);
    return backend->drawing != NULL;
}

void x11_image_deinit(Backend *backend) {
    X11Image *self = g_steal_pointer(&backend->drawing);
    drop_image(self);
    XFreeGC(self->connection, self->context);
    XCloseDisplay(self->connection);
    g_free(self);
}
