/* The mddienc and mddidec elements, and the formats that they share. */
#pragma once

#include <gst/video/video.h>

#include "lib/mddi/packet.h"

#define MDDI_CAPS "application/x-mddi"
#define MDDI_RAW_CAPS "video/x-raw, format={RGB16, RGB, GRAY8}, width=[1, 2048], height=[1, 2048]"

G_DECLARE_FINAL_TYPE(MddiEncoder, mddi_encoder, MDDI, ENCODER, GstElement)
G_DECLARE_FINAL_TYPE(MddiDecoder, mddi_decoder, MDDI, DECODER, GstElement)

static inline GstVideoFormat mddi_to_video_format(unsigned format) {
    return format == MDDI_RGB     ? GST_VIDEO_FORMAT_RGB
           : format == MDDI_GRAY8 ? GST_VIDEO_FORMAT_GRAY8
                                  : GST_VIDEO_FORMAT_RGB16;
}

static inline MddiFormat mddi_from_video_format(GstVideoFormat format) {
    return format == GST_VIDEO_FORMAT_RGB     ? MDDI_RGB
           : format == GST_VIDEO_FORMAT_GRAY8 ? MDDI_GRAY8
                                              : MDDI_RGB16;
}
