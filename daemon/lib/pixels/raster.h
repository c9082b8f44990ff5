/* Pixels in plain memory, and how they are laid out. */
#pragma once

#include <gst/video/video.h>
#include <stdint.h>

#include "lib/media/colour.h"

#define RASTER_PLANES 3

/* A raster's planes, as libyuv's functions take them. */
#define ONE_PLANE(raster) (raster)->planes[0], (raster)->strides[0]
#define TWO_PLANES(raster) ONE_PLANE(raster), (raster)->planes[1], (raster)->strides[1]
#define THREE_PLANES(raster) TWO_PLANES(raster), (raster)->planes[2], (raster)->strides[2]

/* I420, NV12 or BGRx. */
typedef struct {
    GstVideoFormat format;
    int width, height;
    uint8_t *planes[RASTER_PLANES];
    int strides[RASTER_PLANES];
    Colour colour; /* of YUV */
} Raster;

static inline uint8_t *raster_row(const Raster *raster, unsigned plane, int row) {
    return raster->planes[plane] + (ptrdiff_t)raster->strides[plane] * row;
}

/* The layout that KMS and Wayland's shared memory both take: each plane straight after the last.
 * The stride is a multiple of 4. */
Raster raster_lay_out(GstVideoFormat format, int width, int height, int stride, uint8_t *pixels);
/* A stride that suits the processor, and how many rows of it the layout takes. */
int raster_stride(GstVideoFormat format, int width);
int raster_rows(GstVideoFormat format, int height);
/* Of a subsampled raster, the part must begin on even pixels. */
Raster raster_part(Raster raster, GstVideoRectangle part);
Raster raster_of_frame(const GstVideoFrame *frame);
/* Repeats each row's last pixel in the padding after it, where there is any. */
void raster_extend_edge(const Raster *raster);

Colour colour_of_colorimetry(const GstVideoColorimetry *colorimetry);
GstVideoColorimetry colour_to_colorimetry(Colour colour);
