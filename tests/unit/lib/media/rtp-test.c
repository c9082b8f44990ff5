/* The RTP header. */
#include "lib/media/rtp.h"
#include "suites.h"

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

void rtp_tests(TCase *tests) {
    tcase_add_test(tests, header_extras_are_stepped_over);
}
