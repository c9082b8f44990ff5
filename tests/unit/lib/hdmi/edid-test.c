/* Checking an EDID, and reading and hiding its latencies. */
#include <glib.h>
#include <string.h>

#include "lib/hdmi/edid.h"
#include "suites.h"

#define X LIP_UNKNOWN

static void add_checksums(uint8_t *edid) {
    for (size_t end = 127; end < 256; end += 128) {
        edid[end] = 0;
        for (size_t at = end - 127; at < end; at++)
            edid[end] -= edid[at];
    }
}

START_TEST(edid_latencies_are_read_and_hidden) {
    /* A video block, and then HDMI's: at 2.1.0.0, with 90 and 80 ms, and a pair for interlaced
     * modes. */
    uint8_t edid[256] = {0,    0xff,      0xff,      0xff, 0xff, 0xff, 0xff, 0,    0x4c, 0x2d, 0x99,
                         0x0f, [126] = 1, [128] = 2, 3,    19,   0,    0x41, 0x10, 0x6c, 0x03, 0x0c,
                         0x00, 0x21,      0x00,      0,    0,    0xc0, 0x2e, 0x29, 0x33, 0xff};
    add_checksums(edid);
    EdidFacts facts = edid_read(edid, sizeof edid);
    ck_assert_str_eq(facts.product, "SAM0F99");
    ck_assert(facts.physical_address == 0x2100 && facts.video_ms == 90 && facts.audio_ms == 80);
    ck_assert_int_eq(edid_read(edid, 255).video_ms, X);

    uint8_t other[256];
    memcpy(other, edid, sizeof edid);
    edid_hide_latencies(other, sizeof other);
    ck_assert_mem_eq(other + 143, "\0\0\0\xff", 4);
    ck_assert(edid_make_whole(other, sizeof other) == 256 &&
              edid_read(other, sizeof other).physical_address == 0x2100);

    /* A bad checksum; no flag; a block that ends before the figures; one that overruns the list. */
    static const uint8_t faults[][2] = {{200, 1}, {142, 0x00}, {134, 0x69}, {130, 18}};
    for (size_t i = 0; i < G_N_ELEMENTS(faults); i++) {
        memcpy(other, edid, sizeof edid);
        other[faults[i][0]] = faults[i][1];
        if (i > 0)
            add_checksums(other);
        ck_assert_int_eq(edid_read(other, sizeof other).video_ms, X);
    }
}
END_TEST

START_TEST(edid_must_be_whole) {
    uint8_t edid[384] = {0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00, [126] = 1, [127] = 5};
    ck_assert_uint_eq(edid_make_whole(edid, sizeof edid), 256);
    edid[200] = 1;
    ck_assert_uint_eq(edid_make_whole(edid, sizeof edid), 128);
    ck_assert_mem_eq(edid + 126, "\0\6", 2);
    edid[20] = 1;
    ck_assert_uint_eq(edid_make_whole(edid, sizeof edid), 0);
}
END_TEST

void edid_tests(TCase *tests) {
    tcase_add_test(tests, edid_latencies_are_read_and_hidden);
    tcase_add_test(tests, edid_must_be_whole);
}
