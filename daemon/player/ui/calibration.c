#include "player/ui/calibration.h"

#include <gst/audio/audio.h>
#include <math.h>

#include "base/log.h"
#include "base/loop.h"
#include "player/audio/audio-output.h"

#define RATE 48000
#define BLOCK_TIME MSEC(20)
#define BLOCK_FRAMES (RATE / 50)
#define PITCH 1000
#define AMPLITUDE 12000
#define BEEP_BLOCKS 4
/* Longer than the longest delay. */
#define PERIOD_BLOCKS 75

struct Calibration {
    IdleScreen *screen;
    Reporter reporter;
    Schedule schedule;
    AudioOutput *audio;
    GstCaps *caps;
    Usec began;
    unsigned blocks;
    Timer feed, flash, dark;
};

static void on_problem(void *data, ReportLevel level, const Failure *failure) {
    failure_log(LOG_WARNING, failure);
}

static void write_block(Calibration *calibration, Usec pts, bool beeps) {
    int16_t samples[BLOCK_FRAMES][2] = {0};
    for (unsigned i = 0; beeps && i < BLOCK_FRAMES; i++)
        samples[i][0] = samples[i][1] = (int16_t)(AMPLITUDE * sin(2 * G_PI * PITCH * i / RATE));
    g_autoptr(GstBuffer) block = gst_buffer_new_memdup(samples, sizeof samples);
    GST_BUFFER_PTS(block) = (GstClockTime)pts * GST_USECOND;
    g_autoptr(GstSample) sample = gst_sample_new(block, calibration->caps, NULL, NULL);
    audio_output_write(calibration->audio, sample);
}

static void feed(void *data) {
    Calibration *calibration = data;
    Usec pts = calibration->began + calibration->blocks * BLOCK_TIME;
    /* The first beep comes once the output has settled. */
    unsigned place = (calibration->blocks++ + PERIOD_BLOCKS / 2) % PERIOD_BLOCKS;
    write_block(calibration, pts, place < BEEP_BLOCKS);
    Usec due = schedule_add_frame(&calibration->schedule, pts, usec_now());
    if (place == 0)
        timer_set(&calibration->flash, due);
    timer_set(&calibration->feed, pts + BLOCK_TIME);
}

static void flash(void *data) {
    Calibration *calibration = data;
    idle_screen_set_flash(calibration->screen, true);
    timer_set(&calibration->dark, usec_now() + BEEP_BLOCKS * BLOCK_TIME);
}

static void end_flash(void *data) {
    const Calibration *calibration = data;
    idle_screen_set_flash(calibration->screen, false);
}

Calibration *calibration_new(IdleScreen *screen, const SoundWish *sound) {
    Calibration *calibration = g_new(Calibration, 1);
    *calibration = (Calibration){.screen = screen, .reporter = {.problem = on_problem}};
    schedule_init(&calibration->schedule, LATENCY_HIGH, false);
    calibration->audio = audio_output_new(sound, &(ChannelChoice){0}, &calibration->schedule,
                                          &calibration->reporter);
    GstAudioInfo format;
    gst_audio_info_set_format(&format, GST_AUDIO_FORMAT_S16, RATE, 2, NULL);
    calibration->caps = gst_audio_info_to_caps(&format);
    calibration->began = usec_now();
    timer_init(&calibration->feed, feed, calibration);
    timer_init(&calibration->flash, flash, calibration);
    timer_init(&calibration->dark, end_flash, calibration);
    timer_set(&calibration->feed, 0);
    return calibration;
}

void calibration_free(Calibration *calibration) {
    end_flash(calibration);
    timer_deinit(&calibration->feed);
    timer_deinit(&calibration->flash);
    timer_deinit(&calibration->dark);
    audio_output_free(calibration->audio);
    schedule_deinit(&calibration->schedule);
    gst_caps_unref(calibration->caps);
    g_free(calibration);
}

void calibration_adjust(Calibration *calibration, Usec shift, double volume, bool mute) {
    if (schedule_set_shift(&calibration->schedule, shift))
        audio_output_realign(calibration->audio);
    audio_output_set_volume(calibration->audio, volume, mute);
}
