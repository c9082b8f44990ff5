/* A decoded picture, wherever its pixels are: in plain memory, or in DMA buffers that the processor
 * may be unable to read. */
#pragma once

#include <gst/video/video.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/pixels/raster.h"
#include "lib/playout/placement.h"

/* A layout of pixels, as drm_fourcc.h names it. */
typedef struct {
    uint32_t fourcc;
    uint64_t modifier;
} DrmFormat;

/* All zero means that there is none. */
typedef struct {
    GstBuffer *buffer;
    GstCaps *caps;
    GstVideoInfo format;    /* as if it were not tiled */
    DrmFormat drm;          /* its fourcc is 0 for a format that displays are not offered */
    GstVideoRectangle part; /* what is to be shown of it */
    bool is_from_hardware;
    const char *converter; /* the element with which that hardware converts pictures, or NULL */
} Picture;

typedef struct {
    unsigned count;
    int fds[GST_VIDEO_MAX_PLANES]; /* the picture's */
    uint32_t offsets[GST_VIDEO_MAX_PLANES], strides[GST_VIDEO_MAX_PLANES];
} DmaPlanes;

/* Takes references to both. The result is all zero if the caps are not those of raw video. */
Picture picture_new(GstBuffer *buffer, GstCaps *caps);
Picture picture_from_sample(GstSample *sample);
Picture picture_ref(const Picture *picture);
/* Takes references to the value, and drops those that it had. */
void picture_set(Picture *picture, const Picture *value);
void picture_clear(Picture *picture);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Picture, picture_clear)

/* The aspect ratio of its part, whose pixels need not be square. */
double picture_aspect(const Picture *picture);
Colour picture_colour(const Picture *picture);
/* How a copy of its part is laid out in that format, once it has been turned by that much. */
GstVideoInfo picture_part_format(const Picture *picture, GstVideoFormat format, unsigned rotation);
/* Where its part lies on a screen that shows everything turned by that much. */
GstVideoRectangle picture_place(const Picture *picture, Size screen, unsigned rotation);

bool picture_is_tiled(const Picture *picture);
/* For reading. Fails for a tiled picture. */
bool picture_map(const Picture *picture, GstVideoFrame *frame);
/* Fails unless all of it lies in DMA buffers. */
bool picture_find_dma_planes(const Picture *picture, DmaPlanes *planes);

bool rectangle_equal(GstVideoRectangle one, GstVideoRectangle other);
/* What lies within an area of that size; all zero if nothing does. */
GstVideoRectangle rectangle_clip(GstVideoRectangle rectangle, int width, int height);

/* 0 for a format that displays are not offered. */
uint32_t drm_fourcc_of(GstVideoFormat format);
bool drm_formats_have(const GArray *formats, DrmFormat format);
/* GStreamer's DMA_DRM caps for an array of DrmFormat. They may be empty. */
GstCaps *drm_formats_to_caps(const GArray *list, bool with_tiled);
/* Reads a drm-format of those caps, such as "NV12:0x0100000000000002". All zero for NULL. */
DrmFormat drm_format_parse(const char *name);

/* For the last pad of a pipeline whose pictures go to the output. */
void picture_answer_allocation(GstQuery *query, bool is_from_hardware);
