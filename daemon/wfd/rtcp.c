#include "wfd/rtcp.h"

#include <stdlib.h>

#include "base/bytes.h"

#define SOURCE_DESCRIPTION 202
#define VERSION_2_ONE_ITEM 0x81
#define TICKS_PER_SECOND 90000
#define MAX_LOST 0x7fffff

void rtcp_tally_arrival(RtcpTally *tally, const RtpPacket *packet, Usec now) {
    uint32_t transit = (uint32_t)(now * (TICKS_PER_SECOND / 1000) / MSEC(1)) - packet->time;
    int64_t change = llabs((int32_t)(transit - tally->transit));
    /* A jump of the source's clock is no jitter. */
    if (tally->has_transit && change < TICKS_PER_SECOND)
        tally->jitter_sixteenths += (uint32_t)change - (tally->jitter_sixteenths + 8) / 16;
    tally->transit = transit;
    tally->has_transit = true;
}

void rtcp_tally_sequence(RtcpTally *tally, const RtpPacket *packet, bool restarts) {
    if (restarts || !tally->has_sequence)
        tally->highest = packet->sequence;
    tally->highest += (uint16_t)(packet->sequence - tally->highest);
    tally->ssrc = packet->ssrc;
    tally->has_sequence = true;
}

/* In 256ths. The counts start again with a new player. */
static uint8_t fraction_lost(const RtcpFigures *now, const RtcpFigures *before) {
    if (now->lost <= before->lost || now->received < before->received)
        return 0;
    double lost = (double)(now->lost - before->lost);
    return (uint8_t)MIN(256 * lost / (lost + (double)(now->received - before->received)), 255);
}

GByteArray *rtcp_write_report(uint32_t our_ssrc, const RtcpFigures *now,
                              const RtcpFigures *before) {
    /* Sender reports are not read, so the last two words stay 0. */
    uint8_t report[32] = {VERSION_2_ONE_ITEM, RTCP_RECEIVER_REPORT, 0, sizeof report / 4 - 1};
    bytes_write32(report + 4, our_ssrc);
    bytes_write32(report + 8, now->ssrc);
    bytes_write32(report + 12, (uint32_t)MIN(now->lost, MAX_LOST));
    report[12] = fraction_lost(now, before);
    bytes_write32(report + 16, now->highest);
    bytes_write32(report + 20, now->jitter);

    uint8_t name[20] = {VERSION_2_ONE_ITEM, SOURCE_DESCRIPTION, 0, sizeof name / 4 - 1};
    const uint8_t canonical_name = 1;
    bytes_write32(name + 4, our_ssrc);
    name[8] = canonical_name;
    name[9] = (uint8_t)g_strlcpy((char *)name + 10, "mirasink", sizeof name - 10);
    return g_byte_array_append(g_byte_array_append(g_byte_array_new(), report, sizeof report), name,
                               sizeof name);
}
