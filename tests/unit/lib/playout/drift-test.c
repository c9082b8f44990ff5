/* A simulated day with a source whose clock drifts. It is slow, and so is tagged "long". */
#include <math.h>

#include "lib/media/timeline.h"
#include "lib/playout/playout.h"
#include "lib/playout/sound-buffer.h"
#include "suites.h"

/* The rate is low only to keep a day's samples few. */
#define DAY_RATE 2000
#define DAY_BLOCK 20

START_TEST(a_day_of_drift_builds_no_delay_and_makes_no_gap) {
    const double slowness = _i % 2 ? 1.0002 : 0.9998;
    g_autoptr(GRand) chance = g_rand_new_with_seed(1);
    Playout playout = {.mode = LATENCY_NORMAL};
    Timeline timeline = {0};
    SoundBuffer buffer;
    sound_buffer_init(&buffer, DAY_RATE, 1);
    int16_t samples[DAY_BLOCK] = {0};
    Usec worst[2][2] = {0}; /* of picture and sound, in the first hour and in the rest */
    int64_t block = 0;
    Usec arrival = 0;
    for (Usec time = 0; time < SECONDS(24 * 3600); time += MSEC(10)) {
        Usec *worst_now = worst[time > SECONDS(3600)];
        while (arrival <= time) {
            /* The stamps wrap after three hours. */
            Usec pts = timeline_map(&timeline, (7617934592 + block * 900) % 8589934592, arrival);
            transit_observe(&playout.audio, pts, arrival);
            transit_observe(&playout.video, pts, arrival);
            worst_now[0] = MAX(worst_now[0], playout_video_due(&playout, pts, arrival) - arrival);
            sound_buffer_write(&buffer, samples, DAY_BLOCK, pts, false);
            arrival = llround((double)MSEC(10 * ++block) * slowness) +
                      g_rand_int_range(chance, 0, MSEC(5));
        }
        sound_buffer_read(&buffer, samples, DAY_BLOCK, time - playout_audio_offset(&playout, time));
        worst_now[1] = MAX(worst_now[1], SECONDS(buffer.frames->len) / DAY_RATE);
    }
    ck_assert(buffer.gaps == 0 && buffer.playing && timeline.jumps == 0);
    ck_assert_int_le(worst[1][0], worst[0][0] + MSEC(2));
    ck_assert_int_le(worst[1][1], worst[0][1] + MSEC(2));
    sound_buffer_deinit(&buffer);
}
END_TEST

void drift_tests(TCase *tests) {
    tcase_set_tags(tests, "long");
    tcase_add_loop_test(tests, a_day_of_drift_builds_no_delay_and_makes_no_gap, 0, 2);
}
