/* RTP headers, packet order, and the timeline. */
#include "lib/media/reorder.h"
#include "lib/media/timeline.h"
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

START_TEST(one_wild_packet_is_ignored_but_two_are_followed) {
    add(20000, 0);
    add(65534, 0);
    add(20001, 0);
    expect("65534 ");
    add(20002, 0);
    add(20003, 0);
    expect("!20001 20002 20003 ");
}
END_TEST

START_TEST(header_extras_are_stepped_over) {
    /* Two CSRCs, an extension of one word, and three bytes of padding. */
    uint8_t datagram[12 + 8 + 8 + 188 + 3] = {0xb2, 0xa1, 0x12, 0x34, [23] = 1, [218] = 3};
    RtpPacket packet;
    ck_assert(rtp_parse(datagram, sizeof datagram, &packet));
    ck_assert(packet.payload == datagram + 28 && packet.size == 188);
    ck_assert(packet.marker && packet.sequence == 0x1234);
    datagram[22] = 0xff;
    ck_assert(!rtp_parse(datagram, sizeof datagram, &packet));
}
END_TEST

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

void reorder_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, waits_only_while_there_is_a_gap);
    tcase_add_test(tests, each_gap_gets_its_own_time);
    tcase_add_test(tests, one_wild_packet_is_ignored_but_two_are_followed);
    tcase_add_test(tests, header_extras_are_stepped_over);
    tcase_add_test(tests, timeline_runs_through_the_wrap_for_days);
    tcase_add_test(tests, timeline_splices_jumps);
}
