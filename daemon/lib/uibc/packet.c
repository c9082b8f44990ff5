/* docs/wire-formats.md has the layout of the packets. */
#include "lib/uibc/packet.h"

#include <stdlib.h>

#include "base/bytes.h"
#include "base/error.h"

#define HAS_STAMP 0x10
#define GENERIC_HEAD_SIZE 3
#define HIDC_HEAD_SIZE 5
#define POINTER_SIZE 5
#define SCROLL_NOTCHES 0x4000
#define SCROLL_BACKWARDS 0x2000
/* No message joins a packet this long, which keeps a batch within one TCP segment. */
#define FULL_BATCH 1200

static void put8(GByteArray *bytes, unsigned value) {
    g_byte_array_append(bytes, &(uint8_t){(uint8_t)value}, 1);
}

static void put16(GByteArray *bytes, unsigned value) {
    put8(bytes, value >> 8);
    put8(bytes, value);
}

static void put_generic_value(GByteArray *bytes, const UibcMessage *message) {
    if (message->type <= UIBC_MOVE) {
        put8(bytes, message->touch.count);
        for (unsigned i = 0; i < message->touch.count; i++) {
            put8(bytes, message->touch.pointers[i].id);
            put16(bytes, message->touch.pointers[i].x);
            put16(bytes, message->touch.pointers[i].y);
        }
    } else if (message->type <= UIBC_KEY_UP) {
        put8(bytes, 0);
        put16(bytes, message->key.first);
        put16(bytes, message->key.second);
    } else if (message->type == UIBC_ZOOM) {
        put16(bytes, message->zoom.x);
        put16(bytes, message->zoom.y);
        put16(bytes, message->zoom.factor);
    } else if (message->type == UIBC_ROTATE) {
        /* Signed whole radians, and a fraction that is always added, are two's complement. */
        put16(bytes, (uint16_t)message->rotation);
    } else {
        put16(bytes, (message->scroll.in_notches ? SCROLL_NOTCHES : 0) |
                         (message->scroll.amount < 0 ? SCROLL_BACKWARDS : 0) |
                         (unsigned)MIN(abs(message->scroll.amount), UIBC_MAX_SCROLL));
    }
}

static void put_message(GByteArray *bytes, const UibcMessage *message) {
    if (message->category == UIBC_HIDC) {
        put8(bytes, message->hid.path);
        put8(bytes, message->type);
        put8(bytes, message->hid.is_descriptor);
        put16(bytes, message->hid.size);
        g_byte_array_append(bytes, message->hid.data, message->hid.size);
        return;
    }
    put8(bytes, message->type);
    put16(bytes, 0);
    unsigned start = bytes->len;
    put_generic_value(bytes, message);
    bytes_write16(bytes->data + start - 2, (uint16_t)(bytes->len - start));
}

static bool may_join(const UibcWriter *writer, const UibcMessage *message) {
    size_t size = writer->packet_end - writer->packet_start;
    return writer->batches && size > 0 && size < FULL_BATCH &&
           writer->packet_stamp == writer->stamp &&
           writer->bytes->data[writer->packet_start + 1] == message->category;
}

void uibc_writer_add(UibcWriter *writer, const UibcMessage *message) {
    GByteArray *bytes = writer->bytes;
    if (may_join(writer, message)) {
        g_byte_array_set_size(bytes, (unsigned)writer->packet_end);
    } else {
        writer->packet_start = bytes->len;
        writer->packet_stamp = writer->stamp;
        put8(bytes, writer->stamp == UIBC_NO_STAMP ? 0 : HAS_STAMP);
        put8(bytes, message->category);
        put16(bytes, 0);
        if (writer->stamp != UIBC_NO_STAMP)
            put16(bytes, (unsigned)writer->stamp);
    }
    put_message(bytes, message);
    writer->packet_end = bytes->len;
    if ((bytes->len - writer->packet_start) % 2)
        put8(bytes, 0);
    bytes_write16(bytes->data + writer->packet_start + 2,
                  (uint16_t)(bytes->len - writer->packet_start));
}

void uibc_writer_finish(UibcWriter *writer) {
    writer->packet_start = writer->packet_end = 0;
}

size_t uibc_packet_size(const uint8_t header[UIBC_HEADER_SIZE]) {
    return bytes_read16(header + 2);
}

static bool read_pointers(UibcMessage *message, const uint8_t *value, size_t size) {
    if (size < 1 || value[0] > UIBC_MAX_POINTERS || size < 1 + (size_t)value[0] * POINTER_SIZE)
        return false;
    message->touch.count = value[0];
    for (unsigned i = 0; i < message->touch.count; i++) {
        const uint8_t *at = value + 1 + i * POINTER_SIZE;
        message->touch.pointers[i] =
            (UibcPointer){at[0], bytes_read16(at + 1), bytes_read16(at + 3)};
    }
    return true;
}

static bool read_generic_value(UibcMessage *message, const uint8_t *value, size_t size) {
    static const uint8_t sizes[UIBC_GENERIC_TYPES] = {1, 1, 1, 5, 5, 6, 2, 2, 2};
    if (message->type >= UIBC_GENERIC_TYPES)
        return true;
    if (size < sizes[message->type])
        return false;
    if (message->type <= UIBC_MOVE)
        return read_pointers(message, value, size);

    uint16_t first = bytes_read16(value);
    if (message->type <= UIBC_KEY_UP) {
        message->key.first = bytes_read16(value + 1);
        message->key.second = bytes_read16(value + 3);
    } else if (message->type == UIBC_ZOOM) {
        message->zoom.x = first;
        message->zoom.y = bytes_read16(value + 2);
        message->zoom.factor = bytes_read16(value + 4);
    } else if (message->type == UIBC_ROTATE) {
        message->rotation = (int16_t)first;
    } else {
        message->scroll.in_notches = first & SCROLL_NOTCHES;
        message->scroll.amount = (first & UIBC_MAX_SCROLL) * (first & SCROLL_BACKWARDS ? -1 : 1);
    }
    return true;
}

bool uibc_packet_parse(const uint8_t *packet, size_t size, int *stamp, GArray *messages,
                       GError **error) {
    if (size < UIBC_HEADER_SIZE || (packet[0] & HAS_STAMP && size < UIBC_HEADER_SIZE + 2))
        return error_set(error, "a packet of %zu bytes is shorter than its header", size);
    if (packet[0] >> 5)
        return error_set(error, "a packet has version %d, not 0", packet[0] >> 5);
    bool stamped = packet[0] & HAS_STAMP;
    *stamp = stamped ? bytes_read16(packet + UIBC_HEADER_SIZE) : UIBC_NO_STAMP;
    UibcCategory category = packet[1] & 0x0f;
    size_t head = category == UIBC_HIDC ? HIDC_HEAD_SIZE : GENERIC_HEAD_SIZE;

    size_t at = UIBC_HEADER_SIZE + (stamped ? 2 : 0);
    while (category < UIBC_CATEGORIES && !bytes_all_are(packet + at, size - at, 0)) {
        if (size - at < head || bytes_read16(packet + at + head - 2) > size - at - head)
            return error_set(error, "a message is longer than its packet");
        const uint8_t *value = packet + at + head;
        uint16_t length = bytes_read16(value - 2);
        UibcMessage message = {.category = category, .type = packet[at]};
        if (category == UIBC_HIDC)
            message = (UibcMessage){.category = category,
                                    .type = packet[at + 1],
                                    .hid = {packet[at], packet[at + 2] == 1, length, value}};
        else if (!read_generic_value(&message, value, length))
            return error_set(error, "a generic message of type %u is malformed", message.type);
        g_array_append_val(messages, message);
        at += head + length;
    }
    return true;
}
