/* PES packets (ISO 13818-1, 2.4.3.6), read as their bytes arrive. */
#include "lib/media/pes.h"

#include <glib.h>
#include <string.h>

#include "base/bytes.h"

#define LENGTH_END 6 /* the PES length counts from here */
#define FIXED_SIZE 9
#define TIME_SIZE 5
#define PRIVATE_DATA_SIZE 16

static int64_t read_time(const uint8_t *at) {
    return (int64_t)(at[0] >> 1 & 7) << 30 | (int64_t)(bytes_read16(at + 1) >> 1) << 15 |
           bytes_read16(at + 3) >> 1;
}

/* HDCP's two counters fill the private data, with a marker bit closing every 16-bit word. */
static bool has_hdcp_counters(const uint8_t *head, size_t at, size_t size) {
    uint8_t flags = head[7];
    at += flags & 0x20 ? 6 : 0; /* ESCR */
    at += flags & 0x10 ? 3 : 0; /* rate */
    at += flags & 0x08 ? 1 : 0; /* trick mode */
    at += flags & 0x04 ? 1 : 0; /* copy information */
    at += flags & 0x02 ? 2 : 0; /* CRC */
    if (!(flags & 0x01) || at + 1 + PRIVATE_DATA_SIZE > size || !(head[at] & 0x80))
        return false;
    for (size_t i = 2; i <= PRIVATE_DATA_SIZE; i += 2)
        if (!(head[at + i] & 1))
            return false;
    return true;
}

static bool parse_header(const uint8_t *head, size_t size, PesHeader *header) {
    bool has_pts = head[7] & 0x80;
    bool has_dts = has_pts && head[7] & 0x40;
    size_t times_end = FIXED_SIZE + (size_t)TIME_SIZE * (has_pts + has_dts);
    size_t stated = bytes_read16(head + 4);
    if (bytes_read32(head) >> 8 != 1 || head[6] >> 6 != 2 || times_end > size)
        return false;

    *header = (PesHeader){
        .pts = has_pts ? read_time(head + FIXED_SIZE) : PES_NO_TIME,
        .dts = has_dts ? read_time(head + FIXED_SIZE + TIME_SIZE) : PES_NO_TIME,
        .length = LENGTH_END + stated > size ? LENGTH_END + stated - size : 0,
        .encrypted = has_hdcp_counters(head, times_end, size),
    };
    return true;
}

/* Moves bytes from the piece to the header until that has `size` of them. */
static bool fill_head(PesReader *reader, PesPiece *piece, size_t size) {
    size_t count = MIN(piece->size, size - MIN(size, reader->head_size));
    memcpy(reader->head + reader->head_size, piece->data, count);
    reader->head_size += count;
    piece->data += count;
    piece->size -= count;
    return reader->head_size >= size;
}

static void count_payload(PesReader *reader, PesPiece *piece) {
    if (piece->size < reader->missing) {
        reader->missing -= piece->size;
        return;
    }
    /* Real data past the stated end means that the length overflowed its 16 bits. */
    const uint8_t *excess = piece->data + reader->missing;
    size_t excess_size = piece->size - reader->missing;
    piece->last = bytes_all_are(excess, excess_size, 0xff) || bytes_all_are(excess, excess_size, 0);
    if (piece->last)
        piece->size = reader->missing;
    reader->missing = 0;
}

bool pes_reader_add(PesReader *reader, const TsPacket *packet, PesPiece *piece) {
    *piece = (PesPiece){.data = packet->payload, .size = packet->size};
    if (packet->unit_start) {
        reader->state = PES_IN_HEADER;
        reader->head_size = reader->missing = 0;
    }
    if (reader->state == PES_IN_HEADER) {
        if (!fill_head(reader, piece, FIXED_SIZE) ||
            !fill_head(reader, piece, FIXED_SIZE + (size_t)reader->head[8]))
            return true;
        if (!parse_header(reader->head, reader->head_size, &reader->header)) {
            pes_reader_abandon(reader);
            piece->size = 0;
            return false;
        }
        reader->state = PES_IN_PAYLOAD;
        reader->missing = reader->header.length;
        piece->first = true;
    }
    if (reader->state == PES_AWAITING_START)
        piece->size = 0;
    else if (reader->missing > 0)
        count_payload(reader, piece);
    return true;
}

bool pes_opens_picture(const TsPacket *packet) {
    const uint8_t *head = packet->payload;
    return packet->unit_start && packet->size >= FIXED_SIZE && bytes_read32(head) >> 4 == 0x1e &&
           head[7] & 0x80;
}

void pes_reader_abandon(PesReader *reader) {
    reader->state = PES_AWAITING_START;
    reader->missing = 0;
}
