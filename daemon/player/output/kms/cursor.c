/* It uses the legacy calls, which drivers carry out at once, and not at the next commit. */
#include "player/output/kms/cursor.h"

#include <errno.h>
#include <xf86drmMode.h>

#include "base/cleanup.h"
#include "player/output/kms/buffer.h"

/* Every card takes this size, and many take two or four times it. */
#define SMALLEST_SIDE 64
#define LARGEST_SIDE 256
/* The arrow's tip is in the middle, so that any rotation fits. */
#define TIP 32

struct KmsCursor {
    int card;
    GMutex lock;
    cairo_surface_t *arrow;
    bool is_in_conflict;
    cairo_surface_t *offered; /* what the card was given last, or NULL */
    KmsBuffer buffer;
    uint32_t crtc; /* on which that is shown, or 0 if the card refused it */
};

static cairo_surface_t *draw_arrow(unsigned rotation) {
    static const Point outline[] = {{0, 0},   {0, 24},  {6, 19}, {10, 28},
                                    {14, 26}, {10, 17}, {18, 17}};
    cairo_surface_t *arrow =
        cairo_image_surface_create(CAIRO_FORMAT_ARGB32, SMALLEST_SIDE, SMALLEST_SIDE);
    cairo_t *cairo = cairo_create(arrow);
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
    return arrow;
}

static uint32_t find_crtc(int card, uint32_t connector_id) {
    drmModeConnector *connector = drmModeGetConnectorCurrent(card, connector_id);
    drmModeEncoder *encoder = connector ? drmModeGetEncoder(card, connector->encoder_id) : NULL;
    uint32_t crtc = encoder ? encoder->crtc_id : 0;
    drmModeFreeEncoder(encoder);
    drmModeFreeConnector(connector);
    return crtc;
}

static bool fill_buffer(KmsBuffer *buffer, int card, cairo_surface_t *image) {
    int longest = MAX(cairo_image_surface_get_width(image), cairo_image_surface_get_height(image));
    int side = SMALLEST_SIDE;
    while (side < longest)
        side *= 2;
    if (side > LARGEST_SIDE || !kms_buffer_create_for_cursor(buffer, card, side))
        return false;
    cairo_surface_t *target =
        cairo_image_surface_create_for_data(buffer->canvas.raster.planes[0], CAIRO_FORMAT_ARGB32,
                                            side, side, buffer->canvas.raster.strides[0]);
    cairo_t *cairo = cairo_create(target);
    cairo_set_operator(cairo, CAIRO_OPERATOR_SOURCE);
    cairo_set_source_surface(cairo, image, 0, 0);
    cairo_paint(cairo);
    cairo_destroy(cairo);
    cairo_surface_destroy(target);
    return true;
}

static void hide(KmsCursor *cursor) {
    if (cursor->crtc)
        drmModeSetCursor(cursor->card, cursor->crtc, 0, 0, 0);
    cursor->crtc = 0;
    g_clear_pointer(&cursor->offered, cairo_surface_destroy);
    kms_buffer_clear(&cursor->buffer, cursor->card);
}

static void offer(KmsCursor *cursor, uint32_t connector, cairo_surface_t *image, int hot_spot) {
    KmsBuffer buffer = {0};
    uint32_t crtc = find_crtc(cursor->card, connector);
    int result = crtc && fill_buffer(&buffer, cursor->card, image)
                     ? drmModeSetCursor2(cursor->card, crtc, buffer.handle,
                                         (uint32_t)buffer.canvas.raster.width,
                                         (uint32_t)buffer.canvas.raster.height, hot_spot, hot_spot)
                     : -ENXIO;
    bool is_taken = result == 0;
    bool is_in_conflict = result == -EINVAL && image == cursor->arrow;
    cursor->is_in_conflict |= is_in_conflict;
    /* The new image has replaced the old one, which then need not be taken off. */
    if (is_taken && crtc == cursor->crtc)
        cursor->crtc = 0;
    hide(cursor);
    cursor->buffer = buffer;
    cursor->crtc = is_taken ? crtc : 0;
    /* Before the first picture there is no CRTC. Neither that nor a conflict will last. */
    cursor->offered = crtc && !is_in_conflict ? cairo_surface_reference(image) : NULL;
}

static bool show(KmsCursor *cursor, uint32_t connector, cairo_surface_t *image, int hot_spot, int x,
                 int y) {
    if (image != cursor->offered)
        offer(cursor, connector, image, hot_spot);
    return cursor->crtc && drmModeMoveCursor(cursor->card, cursor->crtc, x, y) == 0;
}

bool kms_cursor_show_arrow(KmsCursor *cursor, uint32_t connector, Point tip, unsigned rotation) {
    LOCK_BLOCK(&cursor->lock);
    if (!cursor->arrow)
        cursor->arrow = draw_arrow(rotation);
    bool was_in_conflict = cursor->is_in_conflict;
    show(cursor, connector, cursor->arrow, TIP, (int)tip.x - TIP, (int)tip.y - TIP);
    return cursor->is_in_conflict && !was_in_conflict;
}

bool kms_cursor_is_in_conflict(KmsCursor *cursor) {
    LOCK_BLOCK(&cursor->lock);
    return cursor->is_in_conflict;
}

bool kms_cursor_hide_arrow(KmsCursor *cursor) {
    LOCK_BLOCK(&cursor->lock);
    if (cursor->arrow)
        hide(cursor);
    g_clear_pointer(&cursor->arrow, cairo_surface_destroy);
    bool was_in_conflict = cursor->is_in_conflict;
    cursor->is_in_conflict = false;
    return was_in_conflict;
}

bool kms_cursor_show_image(KmsCursor *cursor, uint32_t connector, cairo_surface_t *image, int x,
                           int y) {
    LOCK_BLOCK(&cursor->lock);
    if (cursor->arrow)
        return !image;
    if (!image)
        hide(cursor);
    return !image || show(cursor, connector, image, 0, x, y);
}

KmsCursor *kms_cursor_new(int card) {
    KmsCursor *cursor = g_new0(KmsCursor, 1);
    cursor->card = card;
    g_mutex_init(&cursor->lock);
    return cursor;
}

void kms_cursor_free(KmsCursor *cursor) {
    hide(cursor);
    cairo_surface_destroy(cursor->arrow);
    g_mutex_clear(&cursor->lock);
    g_free(cursor);
}
