/* The value of group.channels: which of a stream's channels a member plays. */

#pragma once

#include <stdbool.h>

#include "lib/playout/sound-buffer.h"

typedef enum {
    CHANNEL_LEFT,
    CHANNEL_RIGHT,
    CHANNEL_CENTRE,
    CHANNEL_LFE,
    CHANNEL_REAR_LEFT,
    CHANNEL_REAR_RIGHT,
    CHANNEL_SIDE_LEFT,
    CHANNEL_SIDE_RIGHT,
    CHANNELS,
} SoundChannel;

/* For each of the member's own outputs, in order. A count of 0 is all, as they come. */
typedef struct {
    unsigned count;
    SoundChannel channels[SOUND_MAX_CHANNELS];
} ChannelChoice;

bool channel_choice_parse(const char *text, ChannelChoice *choice);
/* A bit for each SoundChannel. */
unsigned channel_choice_mask(const ChannelChoice *choice);
/* How many channels a stream must have to hold all in the mask: 2, 6 or 8. */
unsigned channel_mask_count_needed(unsigned mask);
/* As group.channels would list them. The caller frees the text. */
char *channel_mask_format(unsigned mask);
