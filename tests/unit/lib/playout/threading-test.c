/* When libavcodec gets slice threads, frame threads or none. */
#include "lib/playout/threading.h"
#include "suites.h"

#define INTERVAL ((Usec)16666)

/* Frames of that much work, of which the threads get `cores` at once, while the rest of the process
 * has the other load. Returns the IDRs asked for. */
static unsigned feed_beside(Threading *threading, Usec length, double load, double cores,
                            double other) {
    unsigned requests = 0;
    Usec work = (Usec)(load * INTERVAL);
    for (Usec fed = 0; fed < length; fed += INTERVAL) {
        FrameCost cost = {threading->last_dts + INTERVAL, threading->current.by_frames ? 0 : work,
                          (Usec)((double)work / cores), work + (Usec)(other * INTERVAL)};
        requests += threading_add_frame(threading, &cost);
    }
    return requests;
}

static unsigned feed(Threading *threading, Usec length, double load, double cores) {
    return feed_beside(threading, length, load, cores, 0);
}

static void assert_choice(Threading *threading, unsigned slices, Usec now, Threads expected) {
    Threads chosen = threading_choose(threading, slices, now);
    ck_assert_int_eq(chosen.by_frames, expected.by_frames);
    ck_assert_uint_eq(chosen.threads, expected.threads);
}

START_TEST(slices_get_threads_until_there_is_loss_to_conceal) {
    Threading threading = {.cores = 4};
    assert_choice(&threading, 1, SECONDS(1), (Threads){false, 1});
    assert_choice(&threading, 8, SECONDS(2), (Threads){false, 4});
    threading_note_loss(&threading, SECONDS(3));
    assert_choice(&threading, 8, SECONDS(4), (Threads){false, 1});
    assert_choice(&threading, 8, SECONDS(70), (Threads){false, 4});
}

START_TEST(frame_threads_are_used_only_while_one_core_is_too_slow) {
    Threading threading = {.cores = 4};
    assert_choice(&threading, 1, 0, (Threads){false, 1});
    ck_assert_uint_eq(feed(&threading, SECONDS(5), 0.8, 1), 0);
    ck_assert_uint_eq(feed(&threading, MSEC(600), 1.15, 1), 1);
    assert_choice(&threading, 1, 0, (Threads){true, 2});
    ck_assert_uint_eq(feed(&threading, SECONDS(10), 1.15, 1.8), 0);

    ck_assert_uint_eq(feed(&threading, MSEC(600), 2.2, 1.8), 1);
    assert_choice(&threading, 1, 0, (Threads){true, 3});
    ck_assert_uint_eq(feed(&threading, SECONDS(4), 0.5, 1), 1);
    assert_choice(&threading, 1, 0, (Threads){false, 1});
}

START_TEST(the_work_of_scaling_does_not_keep_frame_threads) {
    Threading threading = {.cores = 4};
    assert_choice(&threading, 1, 0, (Threads){false, 1});
    ck_assert_uint_eq(feed_beside(&threading, MSEC(600), 1.15, 1, 0.35), 1);
    assert_choice(&threading, 1, 0, (Threads){true, 2});
    ck_assert_uint_eq(feed_beside(&threading, SECONDS(10), 0.8, 1.8, 0.35), 0);
    ck_assert_uint_eq(feed_beside(&threading, SECONDS(4), 0.5, 1.8, 0.35), 1);
    assert_choice(&threading, 1, 0, (Threads){false, 1});
}

START_TEST(two_slices_that_are_too_hard_for_two_cores_get_a_third) {
    Threading threading = {.cores = 4};
    assert_choice(&threading, 2, 0, (Threads){false, 2});
    ck_assert_uint_eq(feed(&threading, SECONDS(5), 1.5, 1.9), 0);
    ck_assert_uint_eq(feed(&threading, MSEC(600), 2.2, 1.9), 1);
    assert_choice(&threading, 2, 0, (Threads){true, 3});
    ck_assert_uint_eq(feed(&threading, SECONDS(4), 1.2, 1.9), 1);
    assert_choice(&threading, 2, 0, (Threads){false, 2});
}

START_TEST(neither_one_core_nor_a_busy_machine_gets_more_threads) {
    Threading alone = {.cores = 1};
    Threading busy = {.cores = 4};
    assert_choice(&alone, 1, 0, (Threads){false, 1});
    assert_choice(&busy, 1, 0, (Threads){false, 1});
    ck_assert_uint_eq(feed(&alone, SECONDS(5), 1.5, 1), 0);
    ck_assert_uint_eq(feed(&busy, SECONDS(5), 0.5, 0.2), 0);
}

void threading_tests(TCase *tests) {
    tcase_add_test(tests, slices_get_threads_until_there_is_loss_to_conceal);
    tcase_add_test(tests, frame_threads_are_used_only_while_one_core_is_too_slow);
    tcase_add_test(tests, the_work_of_scaling_does_not_keep_frame_threads);
    tcase_add_test(tests, two_slices_that_are_too_hard_for_two_cores_get_a_third);
    tcase_add_test(tests, neither_one_core_nor_a_busy_machine_gets_more_threads);
}
