/* MICE messages. The bytes are the examples of MS-MICE, section 4. */
#include <string.h>

#include "hex.h"
#include "lib/discovery/mice.h"
#include "suites.h"

#define NAME "00 001e 440075006d006d00790031002d004b006100620079006c0061006b006500"
#define PORT "02 0002 1c44"
#define ID "03 0010 91f4abe9eff5464aaee269722aed11b5"

START_TEST(the_examples_are_read_and_written) {
    g_autoptr(GByteArray) ready = hex_to_bytes("003d 01 01" NAME PORT ID);
    MiceMessage message;
    g_autoptr(GError) error = NULL;
    for (size_t size = 0; size < ready->len; size++) {
        ck_assert(mice_read(ready->data, size, &message, &error) == 0 && !error);
        ck_assert_uint_eq(size + mice_missing(ready->data, size), size < 4 ? 4 : 61);
    }
    ck_assert_uint_eq(mice_read(ready->data, ready->len, &message, &error), 61);
    ck_assert_str_eq(message.name, "Dummy1-Kabylake");
    ck_assert_uint_eq(message.rtsp_port, 7236);
    expect_bytes(mice_write(&message), "003d 01 01" NAME PORT ID);
    message.command = MICE_STOP_PROJECTION;
    expect_bytes(mice_write(&message), "0038 01 02" NAME ID);
    expect_bytes(mice_vendor_extension("Dummy1-Kabylake", NULL),
                 "000137 2001 0001 05 2002 000f 44756d6d79312d4b6162796c616b65");
    expect_bytes(mice_vendor_extension("tv", "192.0.2.7"),
                 "000137 2001 0001 05 2002 0002 7476 2005 0009 3139322e302e322e37");
}

static const struct {
    const char *bytes, *name, *error;
} announcements[] = {
    {.bytes = "0012 01 01 00 0006 fffe 4100 0a00" PORT, .name = "A\\x0a"},
    {.bytes = "0013 01 01 00 0002 00d8 63 0002 0000" PORT, .name = ""},
    {"0401 01 01", NULL, "claims 1025 bytes"},
    {"0003 01 01", NULL, "claims 3 bytes"},
    {"0009 02 01", NULL, "version 2"},
    {"003c 01 04", NULL, "encryption or a PIN"},
    {"0009 01 07", NULL, "command 7"},
    {"0009 01 01 02 0003 1c44", NULL, "past the end"},
    {"0006 01 01 02 00", NULL, "past the end"},
    {"0008 01 01 02 0001 1c", NULL, "field 2 has 1 bytes"},
    {"0009 01 01 02 0002 0000", NULL, "no RTSP port"},
};

START_TEST(odd_and_bad_announcements) {
    g_autoptr(GByteArray) bytes = hex_to_bytes(announcements[_i].bytes);
    g_autoptr(GError) error = NULL;
    MiceMessage message;
    size_t size = mice_read(bytes->data, bytes->len, &message, &error);
    if (announcements[_i].name) {
        ck_assert_uint_eq(size, bytes->len);
        ck_assert_str_eq(message.name, announcements[_i].name);
    } else {
        ck_assert(size == 0 && error && strstr(error->message, announcements[_i].error));
    }
}

void mice_tests(TCase *tests) {
    tcase_add_test(tests, the_examples_are_read_and_written);
    tcase_add_loop_test(tests, odd_and_bad_announcements, 0, G_N_ELEMENTS(announcements));
}
