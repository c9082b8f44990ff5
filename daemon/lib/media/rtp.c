/* The RTP header (RFC 3550) around a transport stream (RFC 2250). */
#include "lib/media/rtp.h"

#include "base/bytes.h"
#include "lib/media/ts-packet.h"

bool rtp_parse(const uint8_t *data, size_t size, RtpPacket *packet) {
    if (size < RTP_HEADER_SIZE || size > RTP_MAX_SIZE || data[0] >> 6 != 2 ||
        (data[1] & 0x7f) != RTP_PAYLOAD_MP2T)
        return false;

    size_t start = RTP_HEADER_SIZE + (size_t)4 * (data[0] & 0x0f);
    bool has_extension = data[0] & 0x10;
    if (has_extension) {
        if (start + 4 > size)
            return false;
        start += 4 + (size_t)4 * bytes_read16(data + start + 2);
    }
    size_t padding = data[0] & 0x20 ? data[size - 1] : 0;
    if (start + padding > size || (size - start - padding) % TS_PACKET_SIZE != 0)
        return false;

    *packet = (RtpPacket){
        .sequence = bytes_read16(data + 2),
        .time = bytes_read32(data + 4),
        .ssrc = bytes_read32(data + 8),
        .marker = data[1] & 0x80,
        .payload = data + start,
        .size = size - start - padding,
    };
    return true;
}
