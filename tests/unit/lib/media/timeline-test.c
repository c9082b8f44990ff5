/* Mapping PTS values to one continuous timeline. */
#include "lib/media/timeline.h"
#include "suites.h"

START_TEST(timeline_runs_through_the_wrap_for_days) {
    Timeline timeline = {0};
    for (int64_t second = 0; second < 300000; second += 10) {
        /* The source's clock is 200 ppm slow, and its stamps start just before the wrap. */
        int64_t stamp = (8589900000 + second * 90000) % 8589934592;
        Usec time = timeline_map(&timeline, stamp, SECONDS(5 + second) + second * 200);
        if (time != SECONDS(5 + second))
            ck_abort_msg("wrong at %d s", (int)second);
    }
}
END_TEST

START_TEST(timeline_splices_jumps) {
    Timeline timeline = {0};
    timeline_map(&timeline, 900000, SECONDS(1));
    ck_assert_int_eq(timeline_map(&timeline, 0, MSEC(1033)), MSEC(1033));
    ck_assert_int_eq(timeline_map(&timeline, 45000, MSEC(1066)), MSEC(1533));
    timeline_announce_jump(&timeline);
    ck_assert_int_eq(timeline_map(&timeline, 90000, MSEC(1099)), MSEC(1566));
    ck_assert_uint_eq(timeline.jumps, 2);
}
END_TEST

START_TEST(a_recording_keeps_its_stills_and_splices_what_cannot_be_one) {
    Timeline timeline = {.is_recorded = true};
    ck_assert_int_eq(timeline_map(&timeline, 900000, SECONDS(2)), 0);
    /* Its reader may be late or quick. */
    ck_assert_int_eq(timeline_map(&timeline, 945000, SECONDS(9)), MSEC(500));
    ck_assert_int_eq(timeline_map(&timeline, 1350000, SECONDS(9)), SECONDS(5));
    ck_assert_int_eq(timeline_map(&timeline, 900000000, SECONDS(9)), MSEC(5030));
    ck_assert_int_eq(timeline_map(&timeline, 0, SECONDS(9)), MSEC(5060));
    timeline_announce_jump(&timeline);
    ck_assert_int_eq(timeline_map(&timeline, 180000, SECONDS(9)), MSEC(5090));
}
END_TEST

void timeline_tests(TCase *tests) {
    tcase_add_test(tests, timeline_runs_through_the_wrap_for_days);
    tcase_add_test(tests, timeline_splices_jumps);
    tcase_add_test(tests, a_recording_keeps_its_stills_and_splices_what_cannot_be_one);
}
