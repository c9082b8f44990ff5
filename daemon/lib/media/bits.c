#include "lib/media/bits.h"

#define MAX_LEADING_ZEROS 31

size_t bits_remove_emulation_prevention(const uint8_t *unit, size_t size, uint8_t *payload) {
    size_t kept = 0;
    for (size_t i = 0; i < size; i++)
        if (i < 2 || unit[i] != 3 || unit[i - 1] != 0 || unit[i - 2] != 0)
            payload[kept++] = unit[i];
    return kept;
}

uint32_t bits_read(BitReader *reader, unsigned count) {
    reader->is_bad |= reader->position + count > reader->size * 8;
    uint32_t value = 0;
    for (; count > 0 && !reader->is_bad; count--, reader->position++)
        value = value << 1 | (reader->data[reader->position / 8] >> (7 - reader->position % 8) & 1);
    return value;
}

uint32_t bits_read_ue(BitReader *reader) {
    unsigned zeros = 0;
    while (!bits_read(reader, 1) && !reader->is_bad)
        reader->is_bad = ++zeros > MAX_LEADING_ZEROS;
    return reader->is_bad ? 0 : (UINT32_C(1) << zeros) - 1 + bits_read(reader, zeros);
}

int32_t bits_read_se(BitReader *reader) {
    uint32_t code = bits_read_ue(reader);
    return code % 2 ? (int32_t)(code / 2) + 1 : -(int32_t)(code / 2);
}

void bits_skip_codes(BitReader *reader, uint32_t count) {
    while (count-- > 0)
        bits_read_ue(reader);
}

void bits_write(BitWriter *writer, unsigned count, uint32_t value) {
    for (; count > 0; count--, writer->position++) {
        if (writer->position % 8 == 0)
            g_byte_array_append(writer->bytes, &(uint8_t){0}, 1);
        writer->bytes->data[writer->position / 8] |=
            (uint8_t)((value >> (count - 1) & 1) << (7 - writer->position % 8));
    }
}

void bits_write_ue(BitWriter *writer, uint32_t value) {
    bits_write(writer, 2 * g_bit_storage(value + 1) - 1, value + 1);
}
