/* An arrow on the card's cursor plane, which moves without any picture being drawn. Its buffer goes
 * when the card is closed. */
#include "player/display/kms-cursor.h"

#include <cairo.h>
#include <sys/mman.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

/* Every card takes this size. The tip is in the middle, so that any rotation fits. */
#define SIDE 64
#define TIP 32

static void draw_arrow(void *pixels, int stride, unsigned rotation) {
    static const Point outline[] = {{0, 0},   {0, 24},  {6, 19}, {10, 28},
                                    {14, 26}, {10, 17}, {18, 17}};
    cairo_surface_t *surface =
        cairo_image_surface_create_for_data(pixels, CAIRO_FORMAT_ARGB32, SIDE, SIDE, stride);
    cairo_t *cairo = cairo_create(surface);
    cairo_translate(cairo, TIP, TIP);
    cairo_rotate(cairo, rotation * G_PI / 180);
    for (size_t i = 0; i < G_N_ELEMENTS(outline); i++)
        cairo_line_to(cairo, outline[i].x, outline[i].y);
    cairo_close_path(cairo);
    cairo_set_source_rgb(cairo, 1, 1, 1);
    cairo_fill_preserve(cairo);
    cairo_set_source_rgb(cairo, 0, 0, 0);
    cairo_set_line_width(cairo, 1.5);
    cairo_stroke(cairo);
    cairo_destroy(cairo);
    cairo_surface_destroy(surface);
}

static uint32_t create_buffer(int card, unsigned rotation) {
    struct drm_mode_create_dumb buffer = {.width = SIDE, .height = SIDE, .bpp = 32};
    if (drmIoctl(card, DRM_IOCTL_MODE_CREATE_DUMB, &buffer) < 0)
        return 0;
    struct drm_mode_map_dumb place = {.handle = buffer.handle};
    void *pixels = drmIoctl(card, DRM_IOCTL_MODE_MAP_DUMB, &place) < 0
                       ? MAP_FAILED
                       : mmap(NULL, buffer.size, PROT_READ | PROT_WRITE, MAP_SHARED, card,
                              (off_t)place.offset);
    if (pixels != MAP_FAILED) {
        draw_arrow(pixels, (int)buffer.pitch, rotation);
        munmap(pixels, buffer.size);
    }
    return buffer.handle;
}

static uint32_t find_crtc(int card, uint32_t connector_id) {
    drmModeConnector *connector = drmModeGetConnectorCurrent(card, connector_id);
    drmModeEncoder *encoder = connector ? drmModeGetEncoder(card, connector->encoder_id) : NULL;
    uint32_t crtc = encoder ? encoder->crtc_id : 0;
    drmModeFreeEncoder(encoder);
    drmModeFreeConnector(connector);
    return crtc;
}

void kms_cursor_show(KmsCursor *cursor, int card, uint32_t connector, const Output *output) {
    if (!cursor->buffer)
        cursor->buffer = create_buffer(card, output->options.rotation);
    if (!cursor->crtc) {
        cursor->crtc = find_crtc(card, connector);
        drmModeSetCursor2(card, cursor->crtc, cursor->buffer, SIDE, SIDE, TIP, TIP);
    }
    Point at = placement_turn(output->seat.pointer, display_upright_size(output),
                              output->options.rotation);
    drmModeMoveCursor(card, cursor->crtc, (int)at.x - TIP, (int)at.y - TIP);
}

void kms_cursor_hide(KmsCursor *cursor, int card) {
    if (cursor->crtc)
        drmModeSetCursor(card, cursor->crtc, 0, 0, 0);
    cursor->crtc = 0;
}
