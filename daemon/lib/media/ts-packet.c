/* The header and adaptation field of one transport stream packet (ISO 13818-1, 2.4.3). The PCR is
 * stepped over and never read: Android's is malformed, and timing comes from arrival instead. */
#include "lib/media/ts-packet.h"

#include "base/bytes.h"

#define HEADER_SIZE 4

/* Whether the field, given without its length byte, is longer than its contents need. */
static bool holds_stuffing(const uint8_t *field, size_t length) {
    if (length == 0 || field[0] == 0)
        return true;
    uint8_t flags = field[0];
    size_t used = 1;
    used += flags & 0x10 ? 6 : 0; /* PCR */
    used += flags & 0x08 ? 6 : 0; /* original PCR */
    used += flags & 0x04 ? 1 : 0; /* splice countdown */
    if (flags & 0x02 && used < length)
        used += 1U + field[used]; /* private data */
    if (flags & 0x01 && used < length)
        used += 1U + field[used]; /* extension */
    return used < length;
}

bool ts_packet_parse(const uint8_t *data, TsPacket *packet) {
    bool damaged = data[1] & 0x80;
    bool scrambled = data[3] & 0xc0;
    bool has_field = data[3] & 0x20;
    bool has_payload = data[3] & 0x10;
    if (data[0] != TS_SYNC_BYTE || damaged || scrambled || (!has_field && !has_payload))
        return false;

    *packet = (TsPacket){
        .pid = bytes_read16(data + 1) & 0x1fff,
        .counter = data[3] & 0x0f,
        .unit_start = data[1] & 0x40,
    };
    size_t start = HEADER_SIZE;
    if (has_field) {
        size_t length = data[start++];
        if (start + length > TS_PACKET_SIZE)
            return false;
        packet->discontinuity = length > 0 && data[start] & 0x80;
        packet->stuffed = holds_stuffing(data + start, length);
        start += length;
    }
    packet->payload = data + start;
    packet->size = has_payload ? TS_PACKET_SIZE - start : 0;
    return true;
}
