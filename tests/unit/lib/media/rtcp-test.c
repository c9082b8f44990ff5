/* RTCP receiver reports. */
#include "hex.h"
#include "lib/media/rtcp.h"
#include "suites.h"

START_TEST(a_report_is_laid_out_as_in_rfc_3550) {
    RtcpTally tally = {0};
    const uint16_t sequences[] = {65534, 65535, 2};
    /* The last is 16 ms, or 1440 ticks, later than the others. */
    const Usec arrivals[] = {0, MSEC(10), MSEC(36)};
    for (unsigned i = 0; i < 3; i++) {
        RtpPacket packet = {.sequence = sequences[i], .time = 900 * i, .ssrc = 0xdeadbeef};
        rtcp_tally_arrival(&tally, &packet, arrivals[i]);
        rtcp_tally_sequence(&tally, &packet, false);
    }
    RtcpFigures now = {tally.ssrc, tally.highest, tally.jitter_sixteenths / 16, 130, 12};
    expect_bytes(rtcp_write_report(&now, &(RtcpFigures){.received = 100, .lost = 2}),
                 "81c9 0007  21524110 deadbeef 40 00000c 00010002 0000005a 00000000 00000000"
                 "81ca 0004  21524110 01 08 6d69726173696e6b 0000");
}

void rtcp_tests(TCase *tests) {
    tcase_add_test(tests, a_report_is_laid_out_as_in_rfc_3550);
}
