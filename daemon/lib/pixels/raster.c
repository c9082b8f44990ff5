#include "lib/pixels/raster.h"

#include <string.h>

#define STRIDE_ALIGNMENT 128

int raster_stride(GstVideoFormat format, int width) {
    return GST_ROUND_UP_N(format == GST_VIDEO_FORMAT_BGRx ? 4 * width : width, STRIDE_ALIGNMENT);
}

int raster_rows(GstVideoFormat format, int height) {
    return format == GST_VIDEO_FORMAT_BGRx ? height : height + (height + 1) / 2;
}

Raster raster_lay_out(GstVideoFormat format, int width, int height, int stride, uint8_t *pixels) {
    Raster raster = {.format = format,
                     .width = width,
                     .height = height,
                     .planes = {pixels},
                     .strides = {stride}};
    if (format == GST_VIDEO_FORMAT_BGRx)
        return raster;
    raster.planes[1] = pixels + (ptrdiff_t)stride * height;
    raster.strides[1] = format == GST_VIDEO_FORMAT_NV12 ? stride : stride / 2;
    if (format == GST_VIDEO_FORMAT_I420) {
        raster.planes[2] = raster.planes[1] + (ptrdiff_t)raster.strides[1] * ((height + 1) / 2);
        raster.strides[2] = raster.strides[1];
    }
    return raster;
}

Raster raster_part(Raster raster, GstVideoRectangle part) {
    int first_column = raster.format == GST_VIDEO_FORMAT_BGRx ? 4 * part.x : part.x;
    int chroma_column = raster.format == GST_VIDEO_FORMAT_NV12 ? part.x : part.x / 2;
    raster.planes[0] += (ptrdiff_t)raster.strides[0] * part.y + first_column;
    for (unsigned i = 1; i < RASTER_PLANES && raster.planes[i]; i++)
        raster.planes[i] += (ptrdiff_t)raster.strides[i] * (part.y / 2) + chroma_column;
    raster.width = part.w;
    raster.height = part.h;
    return raster;
}

Raster raster_of_frame(const GstVideoFrame *frame) {
    Raster raster = {.format = GST_VIDEO_FRAME_FORMAT(frame),
                     .width = frame->info.width,
                     .height = frame->info.height,
                     .colour = colour_of_colorimetry(&frame->info.colorimetry)};
    for (unsigned i = 0; i < GST_VIDEO_FRAME_N_PLANES(frame) && i < RASTER_PLANES; i++) {
        raster.planes[i] = frame->data[i];
        raster.strides[i] = frame->info.stride[i];
    }
    return raster;
}

void raster_extend_edge(const Raster *raster) {
    for (unsigned plane = 0; plane < RASTER_PLANES && raster->planes[plane]; plane++) {
        size_t size = raster->format == GST_VIDEO_FORMAT_BGRx            ? 4
                      : plane && raster->format == GST_VIDEO_FORMAT_NV12 ? 2
                                                                         : 1;
        size_t end = size * (size_t)(plane ? (raster->width + 1) / 2 : raster->width);
        int rows = plane ? (raster->height + 1) / 2 : raster->height;
        for (int row = 0; row < rows && end + size <= (size_t)raster->strides[plane]; row++)
            memcpy(raster_row(raster, plane, row) + end,
                   raster_row(raster, plane, row) + end - size, size);
    }
}

Colour colour_of_colorimetry(const GstVideoColorimetry *colorimetry) {
    GstVideoColorMatrix matrix = colorimetry->matrix;
    bool is_hd =
        matrix == GST_VIDEO_COLOR_MATRIX_BT709 || matrix == GST_VIDEO_COLOR_MATRIX_SMPTE240M;
    return colour_in_range(matrix == GST_VIDEO_COLOR_MATRIX_BT2020 ? COLOUR_BT2020
                           : is_hd                                 ? COLOUR_BT709
                                                                   : COLOUR_BT601,
                           colorimetry->range == GST_VIDEO_COLOR_RANGE_0_255);
}

GstVideoColorimetry colour_to_colorimetry(Colour colour) {
    static const char *const names[] = {GST_VIDEO_COLORIMETRY_BT601, GST_VIDEO_COLORIMETRY_BT709,
                                        GST_VIDEO_COLORIMETRY_BT2020};
    GstVideoColorimetry colorimetry;
    gst_video_colorimetry_from_string(&colorimetry, names[colour_matrix(colour)]);
    if (colour_is_full_range(colour))
        colorimetry.range = GST_VIDEO_COLOR_RANGE_0_255;
    return colorimetry;
}
