/* The jitter buffer for decoded sound. It hides losses, and resamples slightly to follow the
 * source's clock. Here a frame is one sample of every channel. It has no lock. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/usec.h"

#define SOUND_MAX_CHANNELS 8

/* A short fade between two sample values, put where the wave would otherwise jump. */
typedef struct {
    int16_t from[SOUND_MAX_CHANNELS], to[SOUND_MAX_CHANNELS];
    unsigned left; /* frames */
} SoundRamp;

/* Holds interleaved 16-bit frames. */
typedef struct {
    unsigned rate, channels;
    GArray *frames;
    size_t head; /* the next frame to play; a few before it are kept for the filter */
    double phase;
    Usec end_pts;

    bool is_strict; /* it keeps to the stamps within a fraction of a millisecond, and so always
                       resamples */
    bool playing, steering, realigning;
    double error; /* smoothed, in seconds; positive when late */
    double speed;
    SoundRamp ramp;
    int16_t last_output[SOUND_MAX_CHANNELS];
    bool ran_dry;
    uint64_t gaps; /* breaks in the sound: loss, lateness or a jump to catch up */
} SoundBuffer;

void sound_buffer_init(SoundBuffer *buffer, unsigned rate, unsigned channels);
void sound_buffer_deinit(SoundBuffer *buffer);

/* after_gap says that sound was lost before this; silence of the right length takes its place. */
void sound_buffer_write(SoundBuffer *buffer, const int16_t *samples, size_t frames, Usec pts,
                        bool after_gap);

/* Always fills the output, with silence if it must. pts is the stamp that ought to come first. */
void sound_buffer_read(SoundBuffer *buffer, int16_t *output, size_t frames, Usec pts);
/* What ought to come next has been moved on purpose: goes there at once, and counts no gap. */
void sound_buffer_realign(SoundBuffer *buffer);
