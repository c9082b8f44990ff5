/* Putting RTP packets in order. */
#include "lib/media/reorder.h"
#include "suites.h"

static Reorder reorder;
static GString *delivered;

static void on_packet(void *data, const RtpPacket *packet, uint32_t lost, Usec now) {
    g_string_append_printf(delivered, "%s%u ",
                           lost == REORDER_RESTART ? "!"
                           : lost                  ? "?"
                                                   : "",
                           packet->sequence);
}

static void add(unsigned sequence, Usec now) {
    static const uint8_t payload[188] = {0x47, 0x40, 0x00};
    reorder_add(
        &reorder,
        &(RtpPacket){.sequence = (uint16_t)sequence, .payload = payload, .size = sizeof payload},
        now);
}

static void expect(const char *sequences) {
    ck_assert_str_eq(delivered->str, sequences);
    g_string_truncate(delivered, 0);
}

static void set_up(void) {
    delivered = g_string_new(NULL);
    reorder_init(&reorder, MSEC(30), on_packet, NULL);
    add(65533, 0);
    add(65532, 0);
    reorder_tick(&reorder, MSEC(2));
    expect("65532 65533 ");
}

static void tear_down(void) {
    reorder_deinit(&reorder);
    g_string_free(delivered, TRUE);
}

START_TEST(waits_only_while_there_is_a_gap) {
    add(65534, MSEC(10));
    expect("65534 ");
    ck_assert(reorder.deadline == USEC_NEVER);
    add(1, MSEC(11));
    add(0, MSEC(12));
    add(0, MSEC(12));
    expect("");
    add(65535, MSEC(13));
    expect("65535 0 1 ");
    ck_assert(reorder.deadline == USEC_NEVER);
    ck_assert(reorder.counts.lost == 0 && reorder.counts.discarded == 1);
}
END_TEST

START_TEST(each_gap_gets_its_own_time) {
    add(65535, MSEC(10));
    add(3, MSEC(30));
    reorder_tick(&reorder, MSEC(40) - 1);
    expect("");
    reorder_tick(&reorder, MSEC(40));
    expect("?65535 ");
    ck_assert_int_eq(reorder.deadline, MSEC(60));
    reorder_tick(&reorder, MSEC(60));
    add(1, MSEC(61));
    expect("?3 ");
    ck_assert_uint_eq(reorder.counts.lost, 4);
}
END_TEST

START_TEST(one_stray_packet_is_ignored_but_two_are_followed) {
    add(20000, 0);
    add(65534, 0);
    add(20001, 0);
    expect("65534 ");
    add(20002, 0);
    add(20003, 0);
    expect("!20001 20002 20003 ");
}
END_TEST

void reorder_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, waits_only_while_there_is_a_gap);
    tcase_add_test(tests, each_gap_gets_its_own_time);
    tcase_add_test(tests, one_stray_packet_is_ignored_but_two_are_followed);
}
