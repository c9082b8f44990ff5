/* Pixels in plain memory, and how they are laid out. */
#pragma once

#include <gst/video/video.h>
#include <stdint.h>

#define RASTER_PLANES 3

/* I420, NV12 or BGRx. */
typedef struct {
    GstVideoFormat format;
    int width, height;
    uint8_t *planes[RASTER_PLANES];
    int strides[RASTER_PLANES];
} Raster;

/* The layout that KMS and Wayland's shared memory both take: each plane straight after the last.
 * The stride is a multiple of 4. */
Raster raster_lay_out(GstVideoFormat format, int width, int height, int stride, uint8_t *pixels);
/* A stride that suits the processor, and how many rows of it the layout takes. */
int raster_stride(GstVideoFormat format, int width);
int raster_rows(GstVideoFormat format, int height);
/* Of a subsampled raster, the part must begin on even pixels. */
Raster raster_part(Raster raster, GstVideoRectangle part);
