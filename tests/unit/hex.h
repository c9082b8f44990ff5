/* Bytes as they are written in references: pairs of hex digits with or without spaces. */
#pragma once

#include <check.h>
#include <glib.h>
#include <stdint.h>

static inline GByteArray *hex_to_bytes(const char *text) {
    GByteArray *bytes = g_byte_array_new();
    for (; *text; text += *text == ' ' ? 1 : 2)
        if (*text != ' ')
            g_byte_array_append(bytes,
                                &(uint8_t){(uint8_t)(g_ascii_xdigit_value(text[0]) * 16 +
                                                     g_ascii_xdigit_value(text[1]))},
                                1);
    return bytes;
}

/* Frees the array. */
static inline void expect_bytes(GByteArray *taken, const char *hex) {
    g_autoptr(GByteArray) bytes = taken;
    g_autoptr(GByteArray) wanted = hex_to_bytes(hex);
    ck_assert_uint_eq(bytes->len, wanted->len);
    ck_assert_mem_eq(bytes->data, wanted->data, wanted->len);
}

static inline char *hex_of_bytes(const uint8_t *bytes, size_t size) {
    GString *text = g_string_new(NULL);
    for (size_t i = 0; i < size; i++)
        g_string_append_printf(text, "%s%02X", i ? " " : "", bytes[i]);
    return g_string_free(text, FALSE);
}
