/* The picture side of the stand-ins for hardware: an element that takes I420 or tiled pictures, and
 * gives them out as a device would, from a fixed set of buffers. */
#pragma once

#include <gst/gst.h>

typedef enum {
    OUTPUT_PI,      /* linear I420 in DMA buffers, with bcm2835-codec's padding */
    OUTPUT_INTEL,   /* NV12; in DMA buffers only if the display takes them tiled */
    OUTPUT_RGB,     /* BGRx in the kernel's own DMA buffers, from /dev/udmabuf */
    OUTPUT_CONVERT, /* NV12 in plain memory or BGRx in DMA buffers, whichever is asked for */
} OutputKind;

GstElement *fake_output_new(OutputKind kind);
