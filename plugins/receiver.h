#pragma once

#include <gst/gst.h>

G_DECLARE_FINAL_TYPE(WfdReceiver, wfd_receiver, WFD, RECEIVER, GstElement)
