/* When pictures are shown and sound is played, in each latency mode. */
#include "lib/playout/playout.h"
#include "suites.h"

/* Stamps that are 5 s behind our clock, with the sound late by `jitter` every `period` chunks. */
static Usec flow(Playout *playout, Usec from, Usec length, Usec jitter, int period) {
    Usec arrival = 0;
    for (Usec pts = from; pts < from + length; pts += MSEC(10)) {
        arrival = MAX(arrival, pts + SECONDS(5) + (pts / MSEC(10) % period == 0 ? jitter : 0));
        transit_observe(&playout->audio, pts, arrival);
        transit_observe(&playout->video, pts, pts + SECONDS(5));
        playout_note_output_lead(playout, MSEC(40));
    }
    return arrival;
}

static Usec sound_delay(const Playout *playout, Usec now) {
    return playout_audio_offset(playout, now) - SECONDS(5);
}

START_TEST(low_mode_shows_at_once_and_keeps_sound_close) {
    Playout playout = {0};
    Usec now = flow(&playout, 0, SECONDS(3), 0, 1);
    ck_assert_int_eq(playout_video_due(&playout, SECONDS(9), now), now);
    ck_assert(sound_delay(&playout, now) > MSEC(60) && sound_delay(&playout, now) <= MSEC(75));
}
END_TEST

START_TEST(sound_buffer_grows_with_jitter_and_shrinks_again) {
    Playout playout = {0};
    Usec calm = sound_delay(&playout, flow(&playout, 0, SECONDS(3), 0, 1));
    Usec now = flow(&playout, SECONDS(3), SECONDS(3), MSEC(150), 60);
    ck_assert_int_ge(sound_delay(&playout, now), calm + MSEC(130));
    now = flow(&playout, SECONDS(6), SECONDS(10), 0, 1);
    ck_assert_int_eq(sound_delay(&playout, now), calm);
}
END_TEST

START_TEST(single_stall_is_not_planned_for) {
    Playout playout = {0};
    Usec now = flow(&playout, MSEC(10), SECONDS(4), MSEC(300), 300);
    ck_assert_int_le(sound_delay(&playout, now), MSEC(75));
}
END_TEST

START_TEST(normal_and_high_modes_show_the_picture_with_its_sound) {
    Playout playout = {.mode = _i};
    for (int i = 0; i < 200; i++)
        playout_note_decode_time(&playout, MSEC(8));
    Usec now = flow(&playout, 0, SECONDS(3), 0, 1);
    Usec pts = now - SECONDS(5);
    Usec shown = playout_video_due(&playout, pts, now) + MSEC(8);
    ck_assert_int_lt(ABS(shown - (pts + playout_audio_offset(&playout, now))), MSEC(1));
    ck_assert(shown - now > MSEC(50) && shown - now < MSEC(_i == LATENCY_HIGH ? 500 : 100));
}
END_TEST

void playout_tests(TCase *tests) {
    tcase_add_test(tests, low_mode_shows_at_once_and_keeps_sound_close);
    tcase_add_test(tests, sound_buffer_grows_with_jitter_and_shrinks_again);
    tcase_add_test(tests, single_stall_is_not_planned_for);
    tcase_add_loop_test(tests, normal_and_high_modes_show_the_picture_with_its_sound,
                        LATENCY_NORMAL, LATENCY_HIGH + 1);
}
