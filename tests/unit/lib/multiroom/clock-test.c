/* Multiroom clock synchronisation. The examples are those of JP 6313466. */
#include "lib/multiroom/clock.h"
#include "suites.h"

START_TEST(source_centred_example) {
    ck_assert(multiroom_feedback_delay(1050, 1070) == 10 &&
              multiroom_feedback_delay(1080, 1120) == 20);
    ck_assert_int_eq(multiroom_stamp(CLOCK_METHOD_SOURCE, 1300, 20, 0, 10), 1310);
    ck_assert_int_eq(multiroom_stamp(CLOCK_METHOD_SOURCE, 1300, 20, 0, 20), 1300);
    ck_assert_int_eq(multiroom_stamp(CLOCK_METHOD_SOURCE, 1300, 20, -3, 10), 1307);
    ck_assert_int_eq(multiroom_stamp(CLOCK_METHOD_SINK, 1300, 20, 0, 10), 1320);
}
END_TEST

START_TEST(sink_centred_example_and_the_telling_vector) {
    static const Usec rows[][6] = {{1030, 1050, 1060, 1060, 10, 1070},
                                   {1080, 1120, 1130, 1130, 20, 1150},
                                   {1000, 1510, 1520, 1030, 10, 1530}};
    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        Exchange exchange = {rows[i][1] - rows[i][0], rows[i][2], rows[i][3]};
        ck_assert_int_eq(multiroom_exchange_delay(&exchange), rows[i][4]);
        ck_assert_int_eq(multiroom_exchange_time(&exchange), rows[i][5]);
    }
}
END_TEST

/* A follower's clock that is 100 ppm fast, over a path of 20 ms on which half the packets queue. */
START_TEST(filter_sees_through_jitter_and_follows_drift) {
    g_autoptr(GRand) chance = g_rand_new_with_seed(1);
    FollowerClock clock = {0};
    unsigned far_off = 0;
    for (Usec now = 0; now < SECONDS(600); now += MSEC(125)) {
        Usec lead = SECONDS(77) + now / 10000;
        Usec up = MSEC(20) + g_rand_boolean(chance) * g_rand_int_range(chance, 0, 10000);
        Usec down = MSEC(20) + g_rand_boolean(chance) * g_rand_int_range(chance, 0, 10000);
        Exchange exchange = {up - lead, now + up, now + up + down + lead};
        follower_clock_add(&clock, &exchange);
        far_off += ABS(follower_clock_estimate(&clock, CLOCK_METHOD_SINK).offset + lead) > 500;
    }
    ck_assert_uint_lt(far_off, 48);
}
END_TEST

/* The sound would have a gap at a step of 15 ms. */
START_TEST(the_clock_makes_no_step_on_a_radio) {
    g_autoptr(GRand) chance = g_rand_new_with_seed(2);
    FollowerClock clock = {0};
    Usec before = 0;
    for (unsigned i = 0; i < 8 * 3600; i++) {
        follower_clock_add(&clock, &(Exchange){g_rand_int_range(chance, 0, 40000), 0,
                                               g_rand_int_range(chance, 0, 40000)});
        Usec offset = follower_clock_estimate(&clock, CLOCK_METHOD_SINK).offset;
        if (i >= CLOCK_SAMPLES && (ABS(offset - before) > 251 || ABS(offset) > MSEC(5)))
            ck_abort_msg("%d us after %d", (int)offset, (int)before);
        before = offset;
    }
}
END_TEST

void clock_tests(TCase *tests) {
    tcase_add_test(tests, source_centred_example);
    tcase_add_test(tests, sink_centred_example_and_the_telling_vector);
    tcase_add_test(tests, filter_sees_through_jitter_and_follows_drift);
    tcase_add_test(tests, the_clock_makes_no_step_on_a_radio);
}
