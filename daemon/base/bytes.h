/* Big-endian fields. The caller has checked that the bytes are there. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

static inline uint16_t bytes_read16(const uint8_t *at) {
    return (uint16_t)(at[0] << 8 | at[1]);
}

static inline uint32_t bytes_read32(const uint8_t *at) {
    return (uint32_t)bytes_read16(at) << 16 | bytes_read16(at + 2);
}

static inline void bytes_write16(uint8_t *at, uint16_t value) {
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
}

static inline void bytes_write32(uint8_t *at, uint32_t value) {
    bytes_write16(at, (uint16_t)(value >> 16));
    bytes_write16(at + 2, (uint16_t)value);
}

static inline bool bytes_all_are(const uint8_t *data, size_t size, uint8_t value) {
    for (size_t i = 0; i < size; i++)
        if (data[i] != value)
            return false;
    return true;
}
