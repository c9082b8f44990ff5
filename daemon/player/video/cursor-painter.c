/* It works in place, and keeps only the rows that it covers, so that a moving picture is not
 * copied. */
#include "player/video/cursor-painter.h"

#include <math.h>
#include <string.h>

/* Subsampled colour is shared between rows, so rows are saved in multiples of this. */
#define ROW_ALIGNMENT 4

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

/* From the source's pixels to those of the frame. */
static cairo_matrix_t project(const Projection *projection, const GstVideoInfo *format) {
    Size upright = placement_turn_size((Size){format->width, format->height}, projection->rotation);
    Box box = format->par_n == format->par_d ? placement_fit(upright, projection->aspect)
                                             : (Box){{0, 0}, upright};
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

static GstVideoRectangle find_place(const cairo_matrix_t *matrix, Pointer pointer,
                                    const GstVideoInfo *format) {
    Point one = pointer.corner;
    Point other = {one.x + cairo_image_surface_get_width(pointer.shape),
                   one.y + cairo_image_surface_get_height(pointer.shape)};
    cairo_matrix_transform_point(matrix, &one.x, &one.y);
    cairo_matrix_transform_point(matrix, &other.x, &other.y);
    int left = (int)CLAMP(floor(fmin(one.x, other.x)), 0, format->width);
    int top = (int)CLAMP(floor(fmin(one.y, other.y)), 0, format->height);
    int right = (int)CLAMP(ceil(fmax(one.x, other.x)), 0, format->width);
    int bottom = (int)CLAMP(ceil(fmax(one.y, other.y)), 0, format->height);
    return (GstVideoRectangle){left, top, right - left, bottom - top};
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
    cairo_t *cairo = cairo_create(surface);
    cairo_translate(cairo, -place.x, -place.y);
    cairo_transform(cairo, matrix);
    cairo_set_source_surface(cairo, pointer.shape, pointer.corner.x, pointer.corner.y);
    cairo_paint(cairo);
    cairo_destroy(cairo);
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
    cairo_matrix_t matrix = project(projection, &frame.info);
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
