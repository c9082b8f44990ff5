#include "player/surface/raster.h"

#define STRIDE_ALIGNMENT 128

int raster_stride(GstVideoFormat format, int width) {
    return GST_ROUND_UP_N(format == GST_VIDEO_FORMAT_BGRx ? 4 * width : width, STRIDE_ALIGNMENT);
}

int raster_rows(GstVideoFormat format, int height) {
    return format == GST_VIDEO_FORMAT_BGRx ? height : height + (height + 1) / 2;
}

Raster raster_lay_out(GstVideoFormat format, int width, int height, int stride, uint8_t *pixels) {
    Raster raster = {format, width, height, {pixels}, {stride}};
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
