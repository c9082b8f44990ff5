#include "lib/media/rtcp.h"

#include <stdlib.h>

#include "base/bytes.h"

#define SOURCE_DESCRIPTION 202
#define TRANSPORT_FEEDBACK 205
#define GENERIC_NACK 1
#define VERSION_2 0x80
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

/* It needs no state, and cannot collide with the source's. */
static uint32_t our_ssrc(uint32_t source_ssrc) {
    return ~source_ssrc;
}

/* Every RTCP packet opens with a report and its sender's CNAME. */
static GByteArray *open_packet(uint32_t source_ssrc, uint8_t *report, unsigned report_size) {
    report[1] = RTCP_RECEIVER_REPORT;
    report[3] = (uint8_t)(report_size / 4 - 1);
    bytes_write32(report + 4, our_ssrc(source_ssrc));

    uint8_t name[20] = {VERSION_2_ONE_ITEM, SOURCE_DESCRIPTION, 0, sizeof name / 4 - 1};
    const uint8_t canonical_name = 1;
    bytes_write32(name + 4, our_ssrc(source_ssrc));
    name[8] = canonical_name;
    name[9] = (uint8_t)g_strlcpy((char *)name + 10, "mirasink", sizeof name - 10);
    return g_byte_array_append(g_byte_array_append(g_byte_array_new(), report, report_size), name,
                               sizeof name);
}

GByteArray *rtcp_write_report(const RtcpFigures *now, const RtcpFigures *before) {
    /* Sender reports are not read, so the last two words stay 0. */
    uint8_t report[32] = {VERSION_2_ONE_ITEM};
    bytes_write32(report + 8, now->ssrc);
    bytes_write32(report + 12, (uint32_t)MIN(now->lost, MAX_LOST));
    report[12] = fraction_lost(now, before);
    bytes_write32(report + 16, now->highest);
    bytes_write32(report + 20, now->jitter);
    return open_packet(now->ssrc, report, sizeof report);
}

GByteArray *rtcp_write_nack(uint32_t source_ssrc, const uint16_t *missing, unsigned count) {
    uint8_t empty_report[8] = {VERSION_2};
    GByteArray *packet = open_packet(source_ssrc, empty_report, sizeof empty_report);
    unsigned start = packet->len;
    uint8_t header[12] = {VERSION_2 | GENERIC_NACK, TRANSPORT_FEEDBACK};
    bytes_write32(header + 4, our_ssrc(source_ssrc));
    bytes_write32(header + 8, source_ssrc);
    g_byte_array_append(packet, header, sizeof header);

    /* An entry names one packet, and has a bit for each of the 16 after it. */
    for (unsigned i = 0; i < count;) {
        uint16_t first = missing[i++];
        uint16_t following = 0;
        for (; i < count && (uint16_t)(missing[i] - first - 1) < 16; i++)
            following |= 1U << (uint16_t)(missing[i] - first - 1);
        uint8_t entry[4];
        bytes_write32(entry, (uint32_t)first << 16 | following);
        g_byte_array_append(packet, entry, sizeof entry);
    }
    bytes_write16(packet->data + start + 2, (uint16_t)((packet->len - start) / 4 - 1));
    return packet;
}
