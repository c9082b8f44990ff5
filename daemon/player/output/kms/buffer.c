#include "player/output/kms/buffer.h"

#include <drm_fourcc.h>
#include <libyuv/planar_functions.h>
#include <sys/mman.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

#define DRM_PLANES 4

void kms_buffer_clear(KmsBuffer *buffer, int card) {
    if (buffer->framebuffer)
        drmModeRmFB(card, buffer->framebuffer);
    if (buffer->canvas.raster.planes[0])
        munmap(buffer->canvas.raster.planes[0], buffer->size);
    if (buffer->handle)
        drmIoctl(card, DRM_IOCTL_MODE_DESTROY_DUMB,
                 &(struct drm_mode_destroy_dumb){buffer->handle});
    gst_clear_buffer(&buffer->imported);
    *buffer = (KmsBuffer){0};
}

/* Dumb buffers know no YUV, so that is asked for as so many rows of RGB. Every driver has 32 bits
 * to a pixel. */
static bool allocate(KmsBuffer *buffer, int card, GstVideoFormat format, int width, int height) {
    int columns = format == GST_VIDEO_FORMAT_BGRx ? width : raster_stride(format, width) / 4;
    struct drm_mode_create_dumb dumb = {
        .width = (uint32_t)columns, .height = (uint32_t)raster_rows(format, height), .bpp = 32};
    *buffer = (KmsBuffer){0};
    if (drmIoctl(card, DRM_IOCTL_MODE_CREATE_DUMB, &dumb) < 0)
        return false;
    *buffer = (KmsBuffer){.handle = dumb.handle, .size = (size_t)dumb.size};
    struct drm_mode_map_dumb place = {.handle = dumb.handle};
    void *pixels = drmIoctl(card, DRM_IOCTL_MODE_MAP_DUMB, &place) < 0
                       ? MAP_FAILED
                       : mmap(NULL, buffer->size, PROT_READ | PROT_WRITE, MAP_SHARED, card,
                              (off_t)place.offset);
    if (pixels == MAP_FAILED)
        kms_buffer_clear(buffer, card);
    else
        buffer->canvas.raster = raster_lay_out(format, width, height, (int)dumb.pitch, pixels);
    return buffer->handle != 0;
}

bool kms_buffer_create_for_cursor(KmsBuffer *buffer, int card, int side) {
    return allocate(buffer, card, GST_VIDEO_FORMAT_BGRx, side, side);
}

static bool add_framebuffer(KmsBuffer *buffer, int card, uint32_t fourcc) {
    const Raster *raster = &buffer->canvas.raster;
    uint32_t handles[DRM_PLANES] = {0};
    uint32_t strides[DRM_PLANES] = {0};
    uint32_t offsets[DRM_PLANES] = {0};
    for (unsigned i = 0; i < RASTER_PLANES && raster->planes[i]; i++) {
        handles[i] = buffer->handle;
        strides[i] = (uint32_t)raster->strides[i];
        offsets[i] = (uint32_t)(raster->planes[i] - raster->planes[0]);
    }
    if (drmModeAddFB2(card, (uint32_t)raster->width, (uint32_t)raster->height, fourcc, handles,
                      strides, offsets, &buffer->framebuffer, 0) < 0)
        kms_buffer_clear(buffer, card);
    return buffer->framebuffer != 0;
}

bool kms_buffer_create(KmsBuffer *buffer, int card, GstVideoFormat format, int width, int height) {
    bool has_alpha = format == GST_VIDEO_FORMAT_BGRA;
    return allocate(buffer, card, has_alpha ? GST_VIDEO_FORMAT_BGRx : format, width, height) &&
           add_framebuffer(buffer, card, has_alpha ? DRM_FORMAT_ARGB8888 : drm_fourcc_of(format));
}

bool kms_buffer_create_from_image(KmsBuffer *buffer, int card, cairo_surface_t *image) {
    int width = cairo_image_surface_get_width(image);
    int height = cairo_image_surface_get_height(image);
    if (!kms_buffer_create(buffer, card, GST_VIDEO_FORMAT_BGRA, width, height))
        return false;
    CopyPlane(cairo_image_surface_get_data(image), cairo_image_surface_get_stride(image),
              buffer->canvas.raster.planes[0], buffer->canvas.raster.strides[0], 4 * width, height);
    return true;
}

/* Planes in one DMA buffer get one handle. The framebuffer keeps the memory without them. */
static void close_handles(int card, const uint32_t *handles, unsigned count) {
    for (unsigned i = 0; i < count; i++) {
        bool is_first = handles[i] != 0;
        for (unsigned earlier = 0; earlier < i; earlier++)
            is_first &= handles[earlier] != handles[i];
        if (is_first)
            drmCloseBufferHandle(card, handles[i]);
    }
}

bool kms_buffer_import(KmsBuffer *buffer, int card, const Picture *picture) {
    *buffer = (KmsBuffer){0};
    DmaPlanes planes;
    if (!picture_find_dma_planes(picture, &planes))
        return false;
    uint32_t handles[DRM_PLANES] = {0};
    uint64_t modifiers[DRM_PLANES] = {0};
    bool has_handles = true;
    for (unsigned i = 0; i < planes.count && has_handles; i++) {
        has_handles = drmPrimeFDToHandle(card, planes.fds[i], &handles[i]) == 0;
        modifiers[i] = picture->drm.modifier;
    }
    /* Some drivers refuse the flag, and know only linear buffers. */
    if (has_handles &&
        drmModeAddFB2WithModifiers(card, (uint32_t)picture->format.width,
                                   (uint32_t)picture->format.height, picture->drm.fourcc, handles,
                                   planes.strides, planes.offsets, modifiers, &buffer->framebuffer,
                                   picture_is_tiled(picture) ? DRM_MODE_FB_MODIFIERS : 0) == 0)
        buffer->imported = gst_buffer_ref(picture->buffer);
    close_handles(card, handles, planes.count);
    return buffer->imported != NULL;
}
