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
        playout_note_output_lead(playout, MSEC(20));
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
    ck_assert(sound_delay(&playout, now) > MSEC(40) && sound_delay(&playout, now) <= MSEC(48));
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
    ck_assert_int_le(sound_delay(&playout, now), MSEC(48));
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

#define FRAME_TIME (SECONDS(1) / 30)

typedef struct {
    Usec longest_still, longest_delay;
} Showing;

/* Ten seconds in which nothing arrives for the first part of each. It judges the last five. */
static Showing show_stalling_stream(Playout *playout, Usec silence) {
    Showing worst = {0};
    Usec last_shown = 0;
    for (Usec pts = MSEC(600); pts < SECONDS(10); pts += FRAME_TIME) {
        Usec arrival = SECONDS(5) + MAX(pts, pts / SECONDS(1) * SECONDS(1) + silence);
        transit_observe(&playout->video, pts, arrival);
        Usec shown = MAX(playout_video_due(playout, pts, arrival), last_shown);
        if (pts > SECONDS(5))
            worst = (Showing){MAX(worst.longest_still, shown - last_shown),
                              MAX(worst.longest_delay, shown - SECONDS(5) - pts)};
        last_shown = shown;
    }
    return worst;
}

START_TEST(a_mode_that_the_source_chose_holds_only_what_is_needed) {
    ck_assert_int_lt(show_stalling_stream(&(Playout){_i, .adapts = true}, 0).longest_delay,
                     MSEC(30));
    Showing jittery = show_stalling_stream(&(Playout){.mode = _i, .adapts = true}, MSEC(50));
    ck_assert(jittery.longest_still <= FRAME_TIME + MSEC(20) && jittery.longest_delay < MSEC(80));
    ck_assert_int_eq(show_stalling_stream(&(Playout){.mode = _i}, 0).longest_delay,
                     MSEC(_i == LATENCY_HIGH ? 300 : 70));
}
END_TEST

START_TEST(high_mode_hides_a_stream_that_stops_for_half_of_each_second) {
    Showing showing =
        show_stalling_stream(&(Playout){.mode = LATENCY_HIGH, .adapts = true}, MSEC(550));
    ck_assert_int_lt(showing.longest_still, MSEC(150));
}
END_TEST

START_TEST(a_clock_that_has_stood_still_is_followed) {
    Transit transit = {0};
    for (Usec pts = 0; pts < MSEC(2200); pts += MSEC(10))
        transit_observe(&transit, pts, pts + SECONDS(5) + (pts >= SECONDS(2) ? MSEC(800) : 0));
    ck_assert_int_eq(transit_fastest(&transit), MSEC(5800));
    ck_assert_int_eq(transit_jitter(&transit), 0);
}
END_TEST

void playout_tests(TCase *tests) {
    tcase_add_test(tests, low_mode_shows_at_once_and_keeps_sound_close);
    tcase_add_test(tests, sound_buffer_grows_with_jitter_and_shrinks_again);
    tcase_add_loop_test(tests, a_mode_that_the_source_chose_holds_only_what_is_needed,
                        LATENCY_NORMAL, LATENCY_HIGH + 1);
    tcase_add_test(tests, high_mode_hides_a_stream_that_stops_for_half_of_each_second);
    tcase_add_test(tests, a_clock_that_has_stood_still_is_followed);
    tcase_add_test(tests, single_stall_is_not_planned_for);
    tcase_add_loop_test(tests, normal_and_high_modes_show_the_picture_with_its_sound,
                        LATENCY_NORMAL, LATENCY_HIGH + 1);
}
