/* The wfdreceiver element, which turns RTP into video access units and audio frames. */
#pragma once

#include <gst/gst.h>

G_DECLARE_FINAL_TYPE(WfdReceiver, wfd_receiver, WFD, RECEIVER, GstElement)
