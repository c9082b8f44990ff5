/* Picks the sound channels that a multiroom member plays (group.channels). */
#pragma once

#include <gst/gst.h>

#include "lib/multiroom/channels.h"

/* A new sample with just the chosen channels of interleaved 16-bit sound, or NULL. A channel that
 * the sound lacks is made from its left and right, and has its bit set in `missing`. */
GstSample *channel_picker_apply(const ChannelChoice *choice, GstSample *sample, unsigned *missing);
