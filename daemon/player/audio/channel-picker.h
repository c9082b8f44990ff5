#pragma once

#include <gst/gst.h>

#include "lib/multiroom/channels.h"

/* A new sample with just the chosen channels of interleaved 16-bit sound, or NULL. One that the
 * sound lacks is silent, and mono stands for any. */
GstSample *channel_picker_apply(const ChannelChoice *choice, GstSample *sample);
