/* The wfdconvert element, which converts I420 to BGRx. */
#pragma once

#include <gst/video/gstvideofilter.h>

G_DECLARE_FINAL_TYPE(WfdConverter, wfd_converter, WFD, CONVERTER, GstVideoFilter)
