/* A tone goes through the sound buffer and the schedule. A click shows as a bend that is sharper
 * than the tone's own. */
#include <math.h>

#include "lib/playout/playout.h"
#include "lib/playout/sound-buffer.h"
#include "suites.h"

#define BLOCK 480
#define HEIGHT 12000

typedef struct {
    double drift_ppm;
    int seconds;
    int trouble_at, lost, stalled; /* in blocks */
} Conditions;

typedef struct {
    int steepest_step, sharpest_bend;
    size_t most_held;
    uint64_t gaps;
    bool exact_at_end;
} Outcome;

/* 230 Hz, so that blocks do not end at a zero crossing. It steps by 362 and bends by 11 at most. */
static void make_block(int16_t *samples, int number) {
    for (int i = 0; i < BLOCK; i++)
        samples[i] =
            (int16_t)lrint(HEIGHT * sin(2 * G_PI * 230 * ((double)number * BLOCK + i) / 48000));
}

static Outcome run(Conditions conditions) {
    SoundBuffer buffer;
    Playout playout = {0};
    Outcome outcome = {0};
    int16_t samples[BLOCK];
    int before[2] = {0};
    int next = 0;
    sound_buffer_init(&buffer, 48000, 1);
    for (Usec now = 0; now < SECONDS(conditions.seconds); now += MSEC(10)) {
        for (;; next++) {
            int after = next - conditions.trouble_at;
            int sent =
                after >= 0 && after < conditions.stalled ? next - after + conditions.stalled : next;
            Usec arrival = (Usec)((double)MSEC(10 * sent) * (1 + conditions.drift_ppm / 1e6));
            if (arrival > now)
                break;
            if (after >= 0 && after < conditions.lost)
                continue;
            make_block(samples, next);
            transit_observe(&playout.audio, MSEC(10 * next), arrival);
            sound_buffer_write(&buffer, samples, BLOCK, MSEC(10 * next), after == conditions.lost);
        }
        sound_buffer_read(&buffer, samples, BLOCK, now - playout_audio_offset(&playout, now));
        for (int i = 0; i < BLOCK; i++) {
            outcome.steepest_step = MAX(outcome.steepest_step, ABS(samples[i] - before[0]));
            if (now > MSEC(100))
                outcome.sharpest_bend =
                    MAX(outcome.sharpest_bend, ABS(samples[i] - 2 * before[0] + before[1]));
            before[1] = before[0];
            before[0] = samples[i];
        }
        outcome.most_held = MAX(outcome.most_held, buffer.frames->len - buffer.head);
    }
    outcome.gaps = buffer.gaps;
    outcome.exact_at_end = buffer.playing && buffer.phase == 0 && buffer.speed == 1;
    sound_buffer_deinit(&buffer);
    return outcome;
}

static const double drifts[] = {-1000, -200, -30, 0, 30, 200, 1000};

START_TEST(drift_is_followed_without_clicks_or_growth) {
    Outcome outcome = run((Conditions){.drift_ppm = drifts[_i], .seconds = 330});
    ck_assert_uint_eq(outcome.gaps, 0);
    ck_assert_int_le(outcome.sharpest_bend, 16);
    ck_assert_uint_lt(outcome.most_held, 48 * 50);
    if (fabs(drifts[_i]) < 100)
        ck_assert(outcome.exact_at_end);
}
END_TEST

static const Conditions troubles[] = {
    {.drift_ppm = 0, .seconds = 60, .trouble_at = 301, .lost = 1},
    {.drift_ppm = 0, .seconds = 60, .trouble_at = 301, .lost = 20},
    {.drift_ppm = 0, .seconds = 60, .trouble_at = 301, .stalled = 8},
    {.drift_ppm = 0, .seconds = 60, .trouble_at = 301, .stalled = 70}};

START_TEST(loss_and_stalls_make_no_jump_and_pass) {
    Outcome outcome = run(troubles[_i]);
    ck_assert_int_le(outcome.steepest_step, 400);
    ck_assert(outcome.gaps >= 1 && outcome.gaps <= 3 && outcome.exact_at_end);
}
END_TEST

START_TEST(unread_sound_is_bounded) {
    SoundBuffer buffer;
    int16_t samples[BLOCK] = {0};
    sound_buffer_init(&buffer, 48000, 1);
    for (int i = 0; i < 10000; i++)
        sound_buffer_write(&buffer, samples, BLOCK, SECONDS(i), true);
    ck_assert_uint_le(buffer.frames->len, 2 * 48000 + BLOCK);
    sound_buffer_deinit(&buffer);
}
END_TEST

/* The filter reaches back before the first frame, where it must not find the newest. */
START_TEST(resampling_at_the_start_takes_nothing_from_the_end) {
    SoundBuffer buffer;
    int16_t samples[BLOCK] = {[BLOCK - 1] = HEIGHT};
    sound_buffer_init(&buffer, 48000, 1);
    sound_buffer_write(&buffer, samples, BLOCK, 0, false);
    buffer.playing = buffer.steering = buffer.is_strict = true;
    buffer.phase = 0.5;
    sound_buffer_read(&buffer, samples, BLOCK / 2, 0);
    ck_assert(buffer.playing && buffer.phase != 0);
    for (int i = 0; i < BLOCK / 2; i++)
        ck_assert_int_eq(samples[i], 0);
    sound_buffer_deinit(&buffer);
}
END_TEST

void sound_buffer_tests(TCase *tests) {
    tcase_add_test(tests, resampling_at_the_start_takes_nothing_from_the_end);
    tcase_add_loop_test(tests, drift_is_followed_without_clicks_or_growth, 0, G_N_ELEMENTS(drifts));
    tcase_add_loop_test(tests, loss_and_stalls_make_no_jump_and_pass, 0, G_N_ELEMENTS(troubles));
    tcase_add_test(tests, unread_sound_is_bounded);
}
