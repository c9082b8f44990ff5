/* Catching up when decoding or drawing is too slow. */
#include "lib/playout/backlog.h"
#include "suites.h"

/* Ten minutes at 60 pictures a second; returns the worst lag at which one was shown. */
static Usec run_decoder(Usec decoding, Usec drawing, unsigned *shown, unsigned *drops) {
    const Usec interval = SECONDS(1) / 60;
    Backlog backlog = {0};
    Usec worst = 0;
    for (Usec due = 0, now = 0; now < SECONDS(600); due += interval) {
        now = MAX(now, due);
        BacklogVerdict verdict = backlog_judge(&backlog, now - due, due + interval <= now, now);
        if (verdict == BACKLOG_DROP) {
            due = now;
            ++*drops;
            continue;
        }
        now += decoding + (verdict == BACKLOG_SHOW ? drawing : 0);
        *shown += verdict == BACKLOG_SHOW;
        worst = verdict == BACKLOG_SHOW && now > SECONDS(2) ? MAX(worst, now - due) : worst;
    }
    return worst;
}

START_TEST(slow_drawing_hides_pictures_and_lag_stays_small) {
    unsigned shown = 0;
    unsigned drops = 0;
    ck_assert_int_lt(run_decoder(MSEC(5), MSEC(25), &shown, &drops), MSEC(50));
    ck_assert(drops == 0 && shown > 600 * 25);
}
END_TEST

START_TEST(slow_decoding_drops_and_lag_stays_bounded) {
    unsigned shown = 0;
    unsigned drops = 0;
    ck_assert_int_lt(run_decoder(MSEC(25), MSEC(5), &shown, &drops), MSEC(450));
    ck_assert(drops > 0 && shown > 600 * 10);
}
END_TEST

START_TEST(short_burst_costs_no_picture) {
    Backlog backlog = {0};
    for (int i = 0; i < 12; i++)
        ck_assert_int_eq(backlog_judge(&backlog, MSEC(7 * i), i < 11, MSEC(7 * i)), BACKLOG_SHOW);
}
END_TEST

void backlog_tests(TCase *tests) {
    tcase_add_test(tests, slow_drawing_hides_pictures_and_lag_stays_small);
    tcase_add_test(tests, slow_decoding_drops_and_lag_stays_bounded);
    tcase_add_test(tests, short_burst_costs_no_picture);
}
