/* Plays the sound. Call these functions on the main thread, unless one says otherwise. */
#pragma once

#include <gst/gst.h>

#include "lib/multiroom/channels.h"
#include "player/playback/report.h"
#include "player/playback/schedule.h"

typedef struct AudioOutput AudioOutput;

/* The audio sink to use for audio.sink, which may be "auto", if it opens now. Also tells how many
 * channels it has, where it knows. Free the result. */
char *audio_output_probe(const char *setting, unsigned *channels, GError **error);

/* Starts playing silence. If the output fails, now or later, that is reported and it is tried again
 * every few seconds. The arguments must outlive it. */
AudioOutput *audio_output_new(const char *setting, const ChannelChoice *channels,
                              Schedule *schedule, const Reporter *reporter);
void audio_output_free(AudioOutput *audio);

/* Takes interleaved 16-bit samples in the machine's byte order, from any thread. Never blocks. */
void audio_output_write(AudioOutput *audio, GstSample *all);
/* Volume runs from 0 to 1, in steps that sound even. */
void audio_output_set_volume(AudioOutput *audio, double volume, bool mute);
/* The schedule has moved the sound on purpose. */
void audio_output_realign(AudioOutput *audio);
uint64_t audio_output_gap_count(AudioOutput *audio);
