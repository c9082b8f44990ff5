/* The painter works in place, and keeps only the rows that it covers, so that a moving picture is
 * not copied. */
#include "player/video/cursor-painter.h"

#include <math.h>
#include <string.h>

/* Subsampled colour is shared between rows, so rows are saved in multiples of this. */
#define ROW_ALIGNMENT 4
#define MAX_IMAGE_SIDE 1024

void cursor_painter_clear(CursorPainter *painter) {
    g_clear_pointer(&painter->covered, g_byte_array_unref);
}

static bool map_picture(GstVideoFrame *frame, GstBuffer *picture, const GstCaps *caps) {
    GstVideoInfo format;
    return gst_video_info_from_caps(&format, caps) &&
           !GST_VIDEO_FORMAT_INFO_IS_TILED(format.finfo) &&
           gst_video_frame_map(frame, &format, picture,
                               GST_MAP_READWRITE | GST_VIDEO_FRAME_MAP_FLAG_NO_REF);
}

static void copy_rows(CursorPainter *painter, GstVideoFrame *frame, bool back) {
    size_t kept = 0;
    for (unsigned plane = 0; plane < GST_VIDEO_FRAME_N_PLANES(frame); plane++) {
        int components[GST_VIDEO_MAX_COMPONENTS];
        gst_video_format_info_component(frame->info.finfo, plane, components);
        if (components[0] < 0)
            continue;
        int top =
            GST_VIDEO_FORMAT_INFO_SCALE_HEIGHT(frame->info.finfo, components[0], painter->top);
        int bottom =
            GST_VIDEO_FORMAT_INFO_SCALE_HEIGHT(frame->info.finfo, components[0], painter->bottom);
        size_t stride = (size_t)GST_VIDEO_FRAME_PLANE_STRIDE(frame, plane);
        uint8_t *rows = (uint8_t *)GST_VIDEO_FRAME_PLANE_DATA(frame, plane) + (size_t)top * stride;
        size_t size = (size_t)(bottom - top) * stride;
        if (!back)
            g_byte_array_append(painter->covered, rows, (unsigned)size);
        else if (kept + size <= painter->covered->len)
            memcpy(rows, painter->covered->data + kept, size);
        kept += size;
    }
}

Projection projection_of(const Picture *picture, unsigned rotation) {
    Cutout cutout = cutout_of(picture);
    return (Projection){
        {picture->format.width, picture->format.height}, cutout.part, cutout.aspect, rotation};
}

/* From the source's pixels to those of a frame, which has borders unless its pixels are not
 * square. */
static cairo_matrix_t project(const Projection *projection, Size frame, bool has_square_pixels) {
    Size upright = placement_turn_size(frame, projection->rotation);
    Box box =
        has_square_pixels ? placement_fit(upright, projection->aspect) : (Box){{0, 0}, upright};
    Point corner = placement_turn((Point){0, 0}, upright, projection->rotation);
    Box part = projection->part;
    Size decoded = projection->decoded;
    cairo_matrix_t matrix;
    cairo_matrix_init_translate(&matrix, corner.x, corner.y);
    cairo_matrix_rotate(&matrix, projection->rotation * G_PI / 180);
    cairo_matrix_translate(&matrix, box.origin.x, box.origin.y);
    cairo_matrix_scale(&matrix, box.size.width / (part.size.width * decoded.width),
                       box.size.height / (part.size.height * decoded.height));
    cairo_matrix_translate(&matrix, -part.origin.x * decoded.width,
                           -part.origin.y * decoded.height);
    return matrix;
}

static Box find_box(const cairo_matrix_t *matrix, Pointer pointer) {
    Point one = pointer.corner;
    Point other = {one.x + cairo_image_surface_get_width(pointer.shape),
                   one.y + cairo_image_surface_get_height(pointer.shape)};
    cairo_matrix_transform_point(matrix, &one.x, &one.y);
    cairo_matrix_transform_point(matrix, &other.x, &other.y);
    return (Box){{fmin(one.x, other.x), fmin(one.y, other.y)},
                 {fabs(one.x - other.x), fabs(one.y - other.y)}};
}

static GstVideoRectangle find_place(const cairo_matrix_t *matrix, Pointer pointer,
                                    const GstVideoInfo *format) {
    Box box = find_box(matrix, pointer);
    int left = (int)CLAMP(floor(box.origin.x), 0, format->width);
    int top = (int)CLAMP(floor(box.origin.y), 0, format->height);
    int right = (int)CLAMP(ceil(box.origin.x + box.size.width), 0, format->width);
    int bottom = (int)CLAMP(ceil(box.origin.y + box.size.height), 0, format->height);
    return (GstVideoRectangle){left, top, right - left, bottom - top};
}

/* The surface's corner lies at that point of the frame. */
static void paint(cairo_surface_t *surface, Point corner, const cairo_matrix_t *matrix,
                  Pointer pointer) {
    cairo_t *cairo = cairo_create(surface);
    cairo_translate(cairo, -corner.x, -corner.y);
    cairo_transform(cairo, matrix);
    cairo_set_source_surface(cairo, pointer.shape, pointer.corner.x, pointer.corner.y);
    cairo_paint(cairo);
    cairo_destroy(cairo);
    cairo_surface_flush(surface);
}

void pointer_image_clear(PointerImage *image) {
    g_clear_pointer(&image->shape, cairo_surface_destroy);
    g_clear_pointer(&image->image, cairo_surface_destroy);
}

static bool scale_alike(const cairo_matrix_t *one, const cairo_matrix_t *other) {
    return one->xx == other->xx && one->xy == other->xy && one->yx == other->yx &&
           one->yy == other->yy;
}

cairo_surface_t *pointer_image_follow(PointerImage *image, Pointer pointer,
                                      const Projection *projection, Size screen, int *x, int *y) {
    if (!pointer.shape)
        return NULL;
    cairo_matrix_t matrix = project(projection, screen, true);
    Box box = find_box(&matrix, pointer);
    if (box.size.width > fmax(screen.width, MAX_IMAGE_SIDE) ||
        box.size.height > fmax(screen.height, MAX_IMAGE_SIDE))
        return NULL;
    *x = (int)lround(CLAMP(box.origin.x, -box.size.width, screen.width));
    *y = (int)lround(CLAMP(box.origin.y, -box.size.height, screen.height));
    if (pointer.shape != image->shape || !scale_alike(&matrix, &image->matrix)) {
        pointer_image_clear(image);
        *image = (PointerImage){cairo_surface_reference(pointer.shape),
                                cairo_image_surface_create(CAIRO_FORMAT_ARGB32,
                                                           (int)fmax(round(box.size.width), 1),
                                                           (int)fmax(round(box.size.height), 1)),
                                matrix};
        paint(image->image, box.origin, &matrix, pointer);
    }
    return image->image;
}

static void blend(GstVideoFrame *frame, const cairo_matrix_t *matrix, Pointer pointer,
                  GstVideoRectangle place) {
    GstVideoInfo format;
    gst_video_info_set_format(&format, GST_VIDEO_OVERLAY_COMPOSITION_FORMAT_RGB, (unsigned)place.w,
                              (unsigned)place.h);
    format.flags |= GST_VIDEO_FLAG_PREMULTIPLIED_ALPHA;
    g_autoptr(GstBuffer) pixels = gst_buffer_new_wrapped(g_malloc0(format.size), format.size);
    GstVideoFrame patch;
    if (!gst_video_frame_map(&patch, &format, pixels, GST_MAP_READWRITE))
        return;
    cairo_surface_t *surface = cairo_image_surface_create_for_data(
        patch.data[0], CAIRO_FORMAT_ARGB32, place.w, place.h, format.stride[0]);
    paint(surface, (Point){place.x, place.y}, matrix, pointer);
    cairo_surface_destroy(surface);
    gst_video_blend(frame, &patch, place.x, place.y, 1);
    gst_video_frame_unmap(&patch);
}

GstBuffer *cursor_painter_draw(CursorPainter *painter, GstBuffer *picture, const GstCaps *caps,
                               Pointer pointer, const Projection *projection) {
    GstVideoFrame frame;
    cursor_painter_clear(painter);
    if (!pointer.shape)
        return picture;
    picture = gst_buffer_make_writable(picture);
    if (!map_picture(&frame, picture, caps))
        return picture;
    cairo_matrix_t matrix = project(projection, (Size){frame.info.width, frame.info.height},
                                    frame.info.par_n == frame.info.par_d);
    GstVideoRectangle place = find_place(&matrix, pointer, &frame.info);
    if (place.w > 0 && place.h > 0) {
        *painter = (CursorPainter){
            g_byte_array_new(), GST_ROUND_DOWN_N(place.y, ROW_ALIGNMENT),
            MIN(GST_ROUND_UP_N(place.y + place.h, ROW_ALIGNMENT), frame.info.height)};
        copy_rows(painter, &frame, false);
        blend(&frame, &matrix, pointer, place);
    }
    gst_video_frame_unmap(&frame);
    return picture;
}

GstBuffer *cursor_painter_undo(CursorPainter *painter, GstBuffer *picture, const GstCaps *caps) {
    GstBuffer *copy = gst_buffer_copy_deep(picture);
    GstVideoFrame frame;
    if (painter->covered && map_picture(&frame, copy, caps)) {
        copy_rows(painter, &frame, true);
        gst_video_frame_unmap(&frame);
    }
    return copy;
}
