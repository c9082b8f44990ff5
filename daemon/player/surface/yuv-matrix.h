/* The constants with which libyuv turns YUV into RGB. */
#pragma once

#include <gst/video/video.h>

/* Any thread may ask. The result lasts for ever. */
const struct YuvConstants *yuv_matrix_of(const GstVideoColorimetry *colour);
