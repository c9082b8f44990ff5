/* The leader's mapping from PTS to presentation time. */
#include "lib/multiroom/presentation-time.h"
#include "suites.h"

START_TEST(offset_changes_slowly_when_a_member_comes_and_goes) {
    PresentationTime mapping = {0};
    Usec before = 0;
    for (Usec pts = 0; pts < SECONDS(200); pts += MSEC(10)) {
        bool has_slow_member = pts > SECONDS(5) && pts < SECONDS(60);
        Usec offset = presentation_time_follow(&mapping, false, pts, pts + SECONDS(9),
                                               has_slow_member ? MSEC(140) : MSEC(100));
        if (pts > 0 && ABS(offset - before) > 20)
            ck_abort_msg("a step at %d ms", (int)(pts / 1000));
        if (pts == SECONDS(59))
            ck_assert_int_eq(offset, SECONDS(9) + MSEC(140));
        before = offset;
    }
    ck_assert(mapping.delay >= MSEC(100) && mapping.delay <= MSEC(110));
}
END_TEST

void presentation_time_tests(TCase *tests) {
    tcase_add_test(tests, offset_changes_slowly_when_a_member_comes_and_goes);
}
