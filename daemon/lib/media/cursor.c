#include "lib/media/cursor.h"

#include <string.h>

#include "base/bytes.h"
#include "lib/media/rtp.h"

static void forget_pieces(SourceCursor *cursor) {
    g_clear_pointer(&cursor->bytes, g_free);
    g_clear_pointer(&cursor->arrived, g_free);
}

void source_cursor_clear(SourceCursor *cursor) {
    forget_pieces(cursor);
    g_clear_pointer(&cursor->png, g_bytes_unref);
}

static bool is_newer(uint16_t number, uint16_t than) {
    return (int16_t)(number - than) > 0;
}

static void move(SourceCursor *cursor, uint16_t sequence, const uint8_t *position) {
    if (cursor->has_position && !is_newer(sequence, cursor->sequence))
        return;
    cursor->has_position = true;
    cursor->sequence = sequence;
    cursor->x = (int16_t)bytes_read16(position);
    cursor->y = (int16_t)bytes_read16(position + 2);
}

/* A decoder must not be asked for more pixels than were offered. */
static bool is_small_png(const uint8_t *bytes, size_t size) {
    static const char start[] = "\x89PNG\r\n\x1a\n\0\0\0\rIHDR";
    const size_t width = sizeof start - 1;
    return size >= width + 8 && memcmp(bytes, start, width) == 0 &&
           bytes_read32(bytes + width) <= CURSOR_MAX_SIDE &&
           bytes_read32(bytes + width + 4) <= CURSOR_MAX_SIDE;
}

static bool finish(SourceCursor *cursor) {
    bool is_hidden = cursor->image == CURSOR_IMAGE_HIDDEN;
    bool is_good = is_hidden || is_small_png(cursor->bytes, cursor->size);
    if (is_good) {
        g_clear_pointer(&cursor->png, g_bytes_unref);
        cursor->png = is_hidden ? NULL : g_bytes_new(cursor->bytes, cursor->size);
        cursor->shapes++;
    }
    forget_pieces(cursor);
    return is_good;
}

static bool add_piece(SourceCursor *cursor, const uint8_t *message, size_t size) {
    bool is_first = message[0] == CURSOR_SHAPE;
    size_t header_size = is_first ? CURSOR_SHAPE_HEADER_SIZE : CURSOR_CONTINUATION_HEADER_SIZE;
    size_t total = bytes_read32(message + 3);
    uint16_t id = bytes_read16(message + 7);
    size_t offset = is_first ? 0 : bytes_read32(message + 9);
    size_t count = size - header_size;
    if (total > CURSOR_MAX_BYTES || offset > total || count > total - offset)
        return false;

    if (!cursor->has_id || is_newer(id, cursor->id)) {
        forget_pieces(cursor);
        cursor->has_id = true;
        cursor->id = id;
        cursor->size = cursor->missing = total;
        cursor->bytes = g_malloc(total + 1);
        cursor->arrived = g_malloc0(total + 1);
        cursor->image = 0;
    }
    if (id != cursor->id || !cursor->bytes)
        return true;
    if (total != cursor->size)
        return false;
    if (is_first)
        cursor->image = (CursorImage)message[13];
    memcpy(cursor->bytes + offset, message + header_size, count);
    for (size_t at = offset; at < offset + count; at++) {
        cursor->missing -= !cursor->arrived[at];
        cursor->arrived[at] = true;
    }
    bool is_whole = cursor->image == CURSOR_IMAGE_HIDDEN || (cursor->image && cursor->missing == 0);
    return !is_whole || finish(cursor);
}

bool source_cursor_add(SourceCursor *cursor, const uint8_t *datagram, size_t size) {
    if (size < RTP_HEADER_SIZE + CURSOR_POSITION_SIZE || datagram[0] >> 6 != 2)
        return false;
    const uint8_t *message = datagram + RTP_HEADER_SIZE;
    size_t stated = bytes_read16(message + 1);
    uint16_t sequence = bytes_read16(datagram + 2);
    if (stated > size - RTP_HEADER_SIZE)
        return false;

    if (message[0] == CURSOR_POSITION && stated >= CURSOR_POSITION_SIZE) {
        move(cursor, sequence, message + 3);
        return true;
    }
    if (message[0] == CURSOR_SHAPE && stated >= CURSOR_SHAPE_HEADER_SIZE &&
        (message[13] == CURSOR_IMAGE_HIDDEN || message[13] == CURSOR_IMAGE_ALPHA)) {
        /* A repeat of a shape may still carry the pointer's earlier position. */
        if (!cursor->has_id || is_newer(bytes_read16(message + 7), cursor->id) ||
            (bytes_read16(message + 7) == cursor->id && !cursor->image))
            move(cursor, sequence, message + 9);
        return add_piece(cursor, message, stated);
    }
    return message[0] == CURSOR_CONTINUATION && stated >= CURSOR_CONTINUATION_HEADER_SIZE &&
           add_piece(cursor, message, stated);
}

static uint8_t *begin_message(OutgoingCursor *cursor, CursorMessage type, size_t size,
                              GByteArray *datagram) {
    g_byte_array_set_size(datagram, (unsigned)(RTP_HEADER_SIZE + size));
    memset(datagram->data, 0, datagram->len);
    datagram->data[0] = 0x80;
    bytes_write16(datagram->data + 2, cursor->sequence++);
    uint8_t *message = datagram->data + RTP_HEADER_SIZE;
    message[0] = (uint8_t)type;
    bytes_write16(message + 1, (uint16_t)size);
    return message;
}

static void write_place(const OutgoingCursor *cursor, uint8_t *at) {
    bytes_write16(at, (uint16_t)cursor->x);
    bytes_write16(at + 2, (uint16_t)cursor->y);
}

void cursor_write_position(OutgoingCursor *cursor, GByteArray *datagram) {
    write_place(cursor, begin_message(cursor, CURSOR_POSITION, CURSOR_POSITION_SIZE, datagram) + 3);
}

void cursor_write_shape(OutgoingCursor *cursor, size_t offset, size_t count, GByteArray *datagram) {
    size_t header_size = offset ? CURSOR_CONTINUATION_HEADER_SIZE : CURSOR_SHAPE_HEADER_SIZE;
    count = MIN(count, cursor->size - offset);
    uint8_t *message = begin_message(cursor, offset ? CURSOR_CONTINUATION : CURSOR_SHAPE,
                                     header_size + count, datagram);
    bytes_write32(message + 3, (uint32_t)cursor->size);
    bytes_write16(message + 7, cursor->id);
    if (offset) {
        bytes_write32(message + 9, (uint32_t)offset);
    } else {
        write_place(cursor, message + 9);
        message[13] = cursor->size ? CURSOR_IMAGE_ALPHA : CURSOR_IMAGE_HIDDEN;
    }
    if (count > 0)
        memcpy(message + header_size, cursor->png + offset, count);
}
