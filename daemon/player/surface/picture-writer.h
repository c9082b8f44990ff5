/* Has the processor write a picture into other memory, cropped, turned, scaled and converted as far
 * as the target needs. */
#pragma once

#include "player/surface/picture.h"

#define RASTER_PLANES 3

/* Pixels in memory, as I420, NV12 or BGRx. */
typedef struct {
    GstVideoFormat format;
    int width, height;
    uint8_t *planes[RASTER_PLANES];
    int strides[RASTER_PLANES];
} Raster;

/* Zero is the initial state. It keeps its memory from one picture to the next. */
typedef struct {
    GByteArray *between[2];
    GstVideoConverter *converter; /* for formats that libyuv is not asked to read */
    GstVideoInfo converter_input;
    GstBuffer *converted;
} PictureWriter;

/* The layout that KMS and Wayland's shared memory both take: each plane straight after the last.
 * The stride is a multiple of 4. */
Raster raster_lay_out(GstVideoFormat format, int width, int height, int stride, uint8_t *pixels);
/* A stride that suits the processor, and how many rows of it the layout takes. */
int raster_stride(GstVideoFormat format, int width);
int raster_rows(GstVideoFormat format, int height);
/* Of a subsampled raster, the part must begin on even pixels. */
Raster raster_part(Raster raster, GstVideoRectangle part);

void picture_writer_clear(PictureWriter *writer);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PictureWriter, picture_writer_clear)

/* Fills the target with the picture's part, turned clockwise. An RGB picture needs a BGRx target.
 * Returns how many copies that took, or 0 if the picture cannot be read. */
unsigned picture_writer_write(PictureWriter *writer, const Picture *picture, unsigned rotation,
                              const Raster *target);
/* The part, turned, as a picture of its own in plain memory; or all zero. */
Picture picture_writer_copy(PictureWriter *writer, const Picture *picture, unsigned rotation);
