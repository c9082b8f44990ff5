/* The buffer between the source's clock and the sound card's. While the two agree, samples pass
 * untouched. When they drift apart it plays very slightly faster or slower, too little to hear, and
 * returns to exact copying afterwards. GStreamer's sinks skip or insert samples instead, which
 * clicks, and its resampler cannot be switched in and out without one. */
#include "lib/playout/sound-buffer.h"

#include <math.h>
#include <string.h>

#define TAPS 16
#define PHASES 128
#define RAMP_FRAMES 96
#define MAX_SECONDS 2

#define STEER_FROM 0.008
#define STEER_UNTIL 0.0005
#define STEER_SECONDS 4.0
#define SMOOTHING_SECONDS 0.3
#define STRICT_STEER_SECONDS 1.0
#define MAX_SPEED_CHANGE 0.005
#define MIN_SPEED_CHANGE 0.0001
/* An error this large is jumped over, since steering would take too long. */
#define JUMP MSEC(50)
#define STRICT_JUMP MSEC(15)
#define MAX_LATE_START MSEC(15)
#define MAX_CONCEALED MSEC(300)

static const int16_t silence[SOUND_MAX_CHANNELS];

/* A Blackman-windowed sinc, for each fraction of a frame. */
static float filter[PHASES + 1][TAPS];

static void *make_filter(void *unused) {
    for (int phase = 0; phase <= PHASES; phase++) {
        double sum = 0;
        for (int tap = 0; tap < TAPS; tap++) {
            double x = G_PI * (tap + 1 - TAPS / 2.0 - (double)phase / PHASES);
            double window = 0.42 + 0.5 * cos(2 * x / TAPS) + 0.08 * cos(4 * x / TAPS);
            filter[phase][tap] = (float)(x == 0 ? 1 : window * sin(x) / x);
            sum += filter[phase][tap];
        }
        for (int tap = 0; tap < TAPS; tap++)
            filter[phase][tap] /= (float)sum;
    }
    return NULL;
}

static size_t frame_size(const SoundBuffer *buffer) {
    return buffer->channels * sizeof(int16_t);
}

void sound_buffer_init(SoundBuffer *buffer, unsigned rate, unsigned channels) {
    static GOnce once = G_ONCE_INIT;
    g_once(&once, make_filter, NULL);
    *buffer = (SoundBuffer){.rate = rate, .channels = channels, .speed = 1};
    buffer->frames = g_array_new(FALSE, TRUE, (unsigned)frame_size(buffer));
}

void sound_buffer_deinit(SoundBuffer *buffer) {
    g_clear_pointer(&buffer->frames, g_array_unref);
}

static int16_t *frame_at(const SoundBuffer *buffer, size_t index) {
    return &g_array_index(buffer->frames, int16_t, index * buffer->channels);
}

static size_t level(const SoundBuffer *buffer) {
    return buffer->frames->len - buffer->head;
}

static Usec duration(const SoundBuffer *buffer, size_t frames) {
    return SECONDS(frames) / buffer->rate;
}

static size_t frames_in(const SoundBuffer *buffer, Usec time) {
    return (size_t)(CLAMP(time, 0, SECONDS(2 * MAX_SECONDS)) * buffer->rate / SECONDS(1));
}

static SoundRamp ramp_new(const SoundBuffer *buffer, const int16_t *from, const int16_t *to) {
    SoundRamp ramp = {.left = RAMP_FRAMES};
    memcpy(ramp.from, from, frame_size(buffer));
    memcpy(ramp.to, to, frame_size(buffer));
    return ramp;
}

static void ramp_step(SoundRamp *ramp, unsigned channels, int16_t *output) {
    double share = 0.5 + 0.5 * cos(G_PI * ramp->left-- / (RAMP_FRAMES + 1));
    for (unsigned c = 0; c < channels; c++)
        output[c] = (int16_t)lrint(ramp->from[c] + (ramp->to[c] - ramp->from[c]) * share);
}

static void append_concealment(SoundBuffer *buffer, size_t frames, const int16_t *next) {
    size_t start = buffer->frames->len;
    frames = MAX(frames, (size_t)2 * RAMP_FRAMES);
    SoundRamp down = ramp_new(buffer, frame_at(buffer, start - 1), silence);
    SoundRamp up = ramp_new(buffer, silence, next);
    g_array_set_size(buffer->frames, (unsigned)(start + frames));
    for (size_t i = 0; i < RAMP_FRAMES; i++) {
        ramp_step(&down, buffer->channels, frame_at(buffer, start + i));
        ramp_step(&up, buffer->channels, frame_at(buffer, start + frames - RAMP_FRAMES + i));
    }
    buffer->gaps++;
}

static void stop(SoundBuffer *buffer) {
    buffer->playing = false;
    buffer->ramp = ramp_new(buffer, buffer->last_output, silence);
}

void sound_buffer_write(SoundBuffer *buffer, const int16_t *samples, size_t frames, Usec pts,
                        bool after_gap) {
    if (frames == 0)
        return;
    /* Some sources have jitter in their PTS, so a small step without a loss is not a gap. */
    Usec gap = pts - buffer->end_pts;
    if (level(buffer) > 0 && (gap > JUMP || (after_gap && gap > MSEC(1))))
        append_concealment(buffer, frames_in(buffer, MIN(gap, MAX_CONCEALED)), samples);
    g_array_append_vals(buffer->frames, samples, (unsigned)frames);
    buffer->end_pts = pts + duration(buffer, frames);

    size_t capacity = (size_t)MAX_SECONDS * buffer->rate;
    if (level(buffer) > capacity) {
        buffer->head += level(buffer) - capacity / 2;
        if (buffer->playing)
            stop(buffer);
    }
    if (buffer->head > TAPS) {
        g_array_remove_range(buffer->frames, 0, (unsigned)(buffer->head - TAPS));
        buffer->head = TAPS;
    }
}

static void steer(SoundBuffer *buffer, Usec lateness, size_t frames) {
    double weight = MIN((double)frames / buffer->rate / SMOOTHING_SECONDS, 1);
    buffer->error += ((double)lateness / SECONDS(1) - buffer->error) * weight;
    if (buffer->is_strict || fabs(buffer->error) > STEER_FROM)
        buffer->steering = true;
    else if (fabs(buffer->error) < STEER_UNTIL)
        buffer->steering = false;

    if (buffer->steering) {
        double seconds = buffer->is_strict ? STRICT_STEER_SECONDS : STEER_SECONDS;
        double change = CLAMP(buffer->error / seconds, -MAX_SPEED_CHANGE, MAX_SPEED_CHANGE);
        buffer->speed += (1 + change - buffer->speed) * weight;
    } else {
        /* Move slowly on to a whole frame, where copying is exact again. */
        buffer->speed = buffer->phase == 0 ? 1 : 1 + MIN_SPEED_CHANGE;
    }
}

static void interpolate(const SoundBuffer *buffer, int16_t *output) {
    int row = (int)(buffer->phase * PHASES);
    float between = (float)(buffer->phase * PHASES - row);
    float sums[SOUND_MAX_CHANNELS] = {0};
    for (int tap = 0; tap < TAPS; tap++) {
        int64_t index = (int64_t)buffer->head + tap + 1 - TAPS / 2;
        const int16_t *frame = frame_at(buffer, (size_t)CLAMP(index, 0, buffer->frames->len - 1));
        float weight = filter[row][tap] + (filter[row + 1][tap] - filter[row][tap]) * between;
        for (unsigned c = 0; c < buffer->channels; c++)
            sums[c] += weight * (float)frame[c];
    }
    for (unsigned c = 0; c < buffer->channels; c++)
        output[c] = (int16_t)lrintf(CLAMP(sums[c], INT16_MIN, INT16_MAX));
}

static void play_frame(SoundBuffer *buffer, int16_t *output) {
    if (buffer->phase == 0)
        memcpy(output, frame_at(buffer, buffer->head), frame_size(buffer));
    else
        interpolate(buffer, output);

    buffer->phase += buffer->speed;
    size_t whole = (size_t)buffer->phase;
    buffer->phase -= (double)whole;
    buffer->head += MIN(whole, level(buffer));
    if (!buffer->steering && buffer->phase < 2 * MIN_SPEED_CHANGE) {
        buffer->phase = 0;
        buffer->speed = 1;
    }
}

/* Starts playing if the first frame is due after the ramp that leads to it. */
static void try_to_start(SoundBuffer *buffer, Usec pts) {
    Usec lateness = pts + duration(buffer, RAMP_FRAMES + level(buffer)) - buffer->end_pts;
    if (lateness > (buffer->is_strict || buffer->realigning ? 0 : MAX_LATE_START))
        buffer->head += MIN(frames_in(buffer, lateness), level(buffer));
    if (lateness < 0 || level(buffer) == 0)
        return;
    buffer->gaps += buffer->ran_dry;
    buffer->playing = true;
    buffer->steering = buffer->ran_dry = buffer->realigning = false;
    buffer->error = buffer->phase = 0;
    buffer->speed = 1;
    buffer->ramp = ramp_new(buffer, silence, frame_at(buffer, buffer->head));
}

void sound_buffer_read(SoundBuffer *buffer, int16_t *output, size_t frames, Usec pts) {
    Usec lateness = pts + duration(buffer, buffer->ramp.left + level(buffer)) - buffer->end_pts;
    if (buffer->playing && ABS(lateness) > (buffer->is_strict ? STRICT_JUMP : JUMP)) {
        stop(buffer);
        buffer->gaps++;
    } else if (buffer->playing) {
        steer(buffer, lateness, frames);
    }

    for (size_t i = 0; i < frames; i++, output += buffer->channels) {
        if (buffer->playing && level(buffer) == 0) {
            stop(buffer);
            /* It is a gap only if the sound goes on. */
            buffer->ran_dry = true;
        } else if (!buffer->playing && buffer->ramp.left == 0 && level(buffer) > 0) {
            try_to_start(buffer, pts + duration(buffer, i));
        }

        if (buffer->ramp.left > 0)
            ramp_step(&buffer->ramp, buffer->channels, output);
        else if (buffer->playing)
            play_frame(buffer, output);
        else
            memset(output, 0, frame_size(buffer));
        memcpy(buffer->last_output, output, frame_size(buffer));
    }
}

void sound_buffer_realign(SoundBuffer *buffer) {
    if (buffer->playing) {
        stop(buffer);
        buffer->realigning = true;
    }
}
