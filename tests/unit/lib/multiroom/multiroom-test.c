/* A group's clocks, pace and messages. The timing examples are those of JP 6313466. */

#include "hex.h"
#include "lib/multiroom/clock.h"
#include "lib/multiroom/message.h"
#include "lib/multiroom/presentation-time.h"
#include "suites.h"

START_TEST(source_centred_example) {
    ck_assert(multiroom_feedback_delay(1050, 1070) == 10 &&
              multiroom_feedback_delay(1080, 1120) == 20);
    ck_assert_int_eq(multiroom_stamp(TIMING_SOURCE, 1300, 20, 0, 10), 1310);
    ck_assert_int_eq(multiroom_stamp(TIMING_SOURCE, 1300, 20, 0, 20), 1300);
    ck_assert_int_eq(multiroom_stamp(TIMING_SOURCE, 1300, 20, -3, 10), 1307);
    ck_assert_int_eq(multiroom_stamp(TIMING_SINK, 1300, 20, 0, 10), 1320);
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
    ClockFilter filter = {0};
    unsigned far_off = 0;
    for (Usec now = 0; now < SECONDS(600); now += MSEC(125)) {
        Usec lead = SECONDS(77) + now / 10000;
        Usec up = MSEC(20) + g_rand_boolean(chance) * g_rand_int_range(chance, 0, 10000);
        Usec down = MSEC(20) + g_rand_boolean(chance) * g_rand_int_range(chance, 0, 10000);
        Exchange exchange = {up - lead, now + up, now + up + down + lead};
        clock_filter_add(&filter, multiroom_exchange_time(&exchange) - exchange.t3,
                         multiroom_exchange_delay(&exchange));
        far_off += ABS(filter.value + lead) > 500;
    }
    ck_assert_uint_lt(far_off, 48);
}
END_TEST

START_TEST(pace_creeps_when_a_member_comes_and_goes) {
    PresentationTime pace = {0};
    Usec before = 0;
    for (Usec pts = 0; pts < SECONDS(200); pts += MSEC(10)) {
        bool has_slow_member = pts > SECONDS(5) && pts < SECONDS(60);
        Usec offset = presentation_time_follow(&pace, false, pts, pts + SECONDS(9),
                                               has_slow_member ? MSEC(140) : MSEC(100));
        if (pts > 0 && ABS(offset - before) > 20)
            ck_abort_msg("a step at %d ms", (int)(pts / 1000));
        if (pts == SECONDS(59))
            ck_assert_int_eq(offset, SECONDS(9) + MSEC(140));
        before = offset;
    }
    ck_assert(pace.delay >= MSEC(100) && pace.delay <= MSEC(110));
}
END_TEST

static MultiroomMessage message;

static bool read_hex(const char *hex) {
    g_autoptr(GByteArray) bytes = hex_to_bytes(hex);
    g_autoptr(GByteArray) again = g_byte_array_new();
    if (!multiroom_message_read(bytes->data, bytes->len, &message))
        return false;
    multiroom_message_write(&message, again);
    g_autofree char *text = hex_of_bytes(again->data, again->len);
    ck_assert_str_eq(text, hex);
    return true;
}

#define PIECE(size, offset) \
    "01 04 02 01 00 00 07 " size " " offset " 00 00 00 09 00 00 00 00 00 0F 42 40 00 00 00 00 AA " \
    "BB"

START_TEST(messages_are_laid_out_as_documented) {
    ck_assert(read_hex(PIECE("00 00 00 05", "00 00 00 03")));
    ck_assert(message.piece.format == MULTIROOM_AAC && message.piece.number == 7 &&
              message.piece.due == SECONDS(1) && message.piece.length == 2);
    ck_assert(!read_hex(PIECE("00 00 00 05", "00 00 00 04")) &&
              !read_hex(PIECE("00 80 00 01", "00 00 00 00")));
    ck_assert(!read_hex("02 01") && !read_hex("01 06") && !read_hex("01 03 00"));
    ck_assert(
        read_hex("01 02 00 00 00 00 00 00 00 64 01 00 02 00 01 24 F8 FF FF FC 18 00 00 00 0A 00 00 "
                 "00 01 03 02 54 56 00 00 00 04 01 "
                 "05 00 00 00 01 01 00 00 00 00 00 00 80 00 00 00 40 00 00 00 00 00 FF FF FF FF"));
    const MultiroomReport *report = &message.report;
    ck_assert(report->plays == PLAYS_SOUND && report->need == 75000 && report->tuning == -1000 &&
              g_str_equal(report->name, "TV"));
    ck_assert(report->events[0].type == INPUT_TOUCH && report->events[0].x == 0.5 &&
              report->events[0].y == 0.25);
}
END_TEST

static size_t add(MultiroomAssembly *assembly, uint16_t number, uint32_t offset) {
    g_autoptr(GBytes) unit =
        multiroom_assembly_add(assembly, &(MultiroomPiece){.number = number,
                                                           .size = 4,
                                                           .offset = offset,
                                                           .data = (const uint8_t *)"ab",
                                                           .length = 2});
    return unit ? g_bytes_get_size(unit) : 0;
}

START_TEST(any_missing_piece_is_noticed) {
    MultiroomAssembly assembly = {0};
    size_t total = 0;
    for (int i = 0; i < 8; i++)
        if (i != _i && !(_i == 8 && i / 2 == 1))
            total += add(&assembly, (uint16_t)(65535 + i / 2), i % 2 * 2U);
    ck_assert(total == (_i == 9 ? 16 : 12) && assembly.lost == (_i != 9));
    multiroom_assembly_clear(&assembly);
}
END_TEST

void multiroom_tests(TCase *tests) {
    tcase_add_test(tests, source_centred_example);
    tcase_add_test(tests, sink_centred_example_and_the_telling_vector);
    tcase_add_test(tests, filter_sees_through_jitter_and_follows_drift);
    tcase_add_test(tests, pace_creeps_when_a_member_comes_and_goes);
    tcase_add_test(tests, messages_are_laid_out_as_documented);
    /* One piece; then a whole unit; then none. */
    tcase_add_loop_test(tests, any_missing_piece_is_noticed, 2, 6);
    tcase_add_loop_test(tests, any_missing_piece_is_noticed, 8, 10);
}
