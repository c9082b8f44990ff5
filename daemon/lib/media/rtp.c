/* The RTP header (RFC 3550) around a transport stream (RFC 2250). */
#include "lib/media/rtp.h"

#include "base/bytes.h"
#include "lib/media/ts-packet.h"

#define FIRST_DYNAMIC_PAYLOAD 96
#define FRAMING_SIZE 2

/* It reads two bytes. */
static bool may_be_rtp(const uint8_t *data, size_t size) {
    return size >= RTP_HEADER_SIZE && size <= RTP_MAX_SIZE && data[0] >> 6 == 2 &&
           ((data[1] & 0x7f) == RTP_PAYLOAD_MP2T || (data[1] & 0x7f) >= FIRST_DYNAMIC_PAYLOAD);
}

bool rtp_parse(const uint8_t *data, size_t size, RtpPacket *packet) {
    if (!may_be_rtp(data, size))
        return false;

    size_t start = RTP_HEADER_SIZE + (size_t)4 * (data[0] & 0x0f);
    bool has_extension = data[0] & 0x10;
    if (has_extension) {
        if (start + 4 > size)
            return false;
        start += 4 + (size_t)4 * bytes_read16(data + start + 2);
    }
    /* No SDP names the payload type of resent packets, but no other kind has their size. */
    bool is_resent = (data[1] & 0x7f) != RTP_PAYLOAD_MP2T;
    start += is_resent ? sizeof packet->sequence : 0;
    size_t padding = data[0] & 0x20 ? data[size - 1] : 0;
    if (start + padding > size || (size - start - padding) % TS_PACKET_SIZE != 0)
        return false;

    *packet = (RtpPacket){
        .sequence = bytes_read16(is_resent ? data + start - sizeof packet->sequence : data + 2),
        .time = bytes_read32(data + 4),
        .ssrc = bytes_read32(data + 8),
        .marker = data[1] & 0x80,
        .payload = data + start,
        .size = size - start - padding,
        .is_resent = is_resent,
    };
    return true;
}

/* A false start may have a header and a length that fit, and would swallow the real packet after
 * it. */
static bool is_whole_packet(const uint8_t *data, size_t size) {
    RtpPacket packet;
    bool is_whole = rtp_parse(data, size, &packet);
    for (size_t at = 0; is_whole && at < packet.size; at += TS_PACKET_SIZE)
        is_whole = packet.payload[at] == TS_SYNC_BYTE;
    return is_whole;
}

size_t rtp_unframe(const uint8_t *bytes, size_t count, const uint8_t **packet, size_t *size) {
    size_t at = 0;
    *size = 0;
    for (; at + FRAMING_SIZE + RTP_HEADER_SIZE <= count; at++) {
        size_t stated = bytes_read16(bytes + at);
        *packet = bytes + at + FRAMING_SIZE;
        if (!may_be_rtp(*packet, stated))
            continue;
        if (at + FRAMING_SIZE + stated > count)
            break;
        if (is_whole_packet(*packet, stated)) {
            *size = stated;
            return at + FRAMING_SIZE + stated;
        }
    }
    return at;
}
