/* Bytes as they are written in references: pairs of hex digits with spaces between. */
#pragma once

#include <glib.h>
#include <stdint.h>

static inline GByteArray *hex_to_bytes(const char *text) {
    GByteArray *bytes = g_byte_array_new();
    for (char *end = NULL; *text; text = end)
        g_byte_array_append(bytes, &(uint8_t){(uint8_t)g_ascii_strtoull(text, &end, 16)}, 1);
    return bytes;
}

static inline char *hex_of_bytes(const uint8_t *bytes, size_t size) {
    GString *text = g_string_new(NULL);
    for (size_t i = 0; i < size; i++)
        g_string_append_printf(text, "%s%02X", i ? " " : "", bytes[i]);
    return g_string_free(text, FALSE);
}
