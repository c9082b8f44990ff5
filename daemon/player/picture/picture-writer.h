/* Has the processor write a picture into other memory, cropped, turned, scaled and converted as far
 * as the target needs. */
#pragma once

#include "lib/pixels/raster.h"
#include "player/picture/picture-changes.h"
#include "player/picture/workers.h"

/* Zero is the initial state. It keeps its memory from one picture to the next. */
typedef struct {
    Workers *workers;
    GByteArray *between[2];
    GstVideoConverter *converter; /* for formats that libyuv is not asked to read */
    GstVideoInfo converter_input;
    GstBuffer *converted;
} PictureWriter;

void picture_writer_clear(PictureWriter *writer);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PictureWriter, picture_writer_clear)

/* Fills at least those rows of the target with the picture's part, turned clockwise. An RGB picture
 * needs a BGRx target. Returns how many copies that took, or 0 if the picture cannot be read. */
unsigned picture_writer_write(PictureWriter *writer, const Picture *picture, unsigned rotation,
                              const Raster *target, Rows rows);
