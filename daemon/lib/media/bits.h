/* Reads and writes the bits and the Exp-Golomb codes of H.264 (7.2 and 9.1), most significant bit
 * first. The bytes hold no emulation prevention. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    const uint8_t *data;
    size_t size;
    size_t position; /* in bits */
    bool is_bad;     /* it has run out of data or met an endless code, and gives zeros since */
} BitReader;

typedef struct {
    GByteArray *bytes;
    size_t position; /* in bits */
} BitWriter;

/* Copies a NAL unit to `payload`, which has room for all of it, and returns the new size. */
size_t bits_remove_emulation_prevention(const uint8_t *unit, size_t size, uint8_t *payload);

/* At most 32 bits. */
uint32_t bits_read(BitReader *reader, unsigned count);
uint32_t bits_read_ue(BitReader *reader);
int32_t bits_read_se(BitReader *reader);
/* Of either kind. */
void bits_skip_codes(BitReader *reader, uint32_t count);

void bits_write(BitWriter *writer, unsigned count, uint32_t value);
/* The value must be below 65535. */
void bits_write_ue(BitWriter *writer, uint32_t value);
