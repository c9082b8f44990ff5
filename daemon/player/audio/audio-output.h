/* Plays the sound. Call these functions on the main thread, unless one says otherwise. */
#pragma once

#include <gst/gst.h>

#include "lib/multiroom/channels.h"
#include "player/audio/sound-target.h"
#include "player/pipeline/report.h"
#include "player/pipeline/schedule.h"

typedef struct AudioOutput AudioOutput;

/* Starts playing silence, without waiting for the output. If the output fails, now or later, that
 * is reported and it is tried again every second. It moves to another card when the wish or the
 * cards change. The arguments must outlive it. */
AudioOutput *audio_output_new(const SoundWish *wish, const ChannelChoice *channels,
                              Schedule *schedule, const Reporter *reporter);
void audio_output_free(AudioOutput *audio);

/* Takes interleaved 16-bit samples in the machine's byte order, from any thread. Never blocks. */
void audio_output_write(AudioOutput *audio, GstSample *all);
/* Volume runs from 0 to 1, in steps that sound even. */
void audio_output_set_volume(AudioOutput *audio, double volume, bool mute);
/* The schedule has moved the sound on purpose. */
void audio_output_realign(AudioOutput *audio);
bool audio_output_is_open(const AudioOutput *audio);
uint64_t audio_output_gap_count(AudioOutput *audio);
/* A bit for each chosen SoundChannel that the sound lacks. */
unsigned audio_output_missing_channels(AudioOutput *audio);
