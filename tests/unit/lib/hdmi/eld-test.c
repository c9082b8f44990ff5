/* The bytes follow the High Definition Audio specification's figure of the ELD. */
#include <glib.h>

#include "lib/hdmi/eld.h"
#include "suites.h"

/* SAM0F99, named TV: AC-3 in 5.1, LPCM in 7.1 at 32 kHz only, and LPCM in 5.1. */
static const uint8_t eld[] = {
    0x10, 0,   7,    0,    0x62, 0x30, 0,    0x4f, [16] = 0x4c, 0x2d, 0x99, 0x0f,
    'T',  'V', 0x15, 0x07, 0x50, 0x0f, 0x01, 0x07, 0x0d,        0x07, 0x07};

START_TEST(only_lpcm_at_48_khz_counts) {
    EldFacts facts = eld_read(eld, sizeof eld);
    ck_assert_str_eq(facts.product, "SAM0F99");
    ck_assert_str_eq(facts.name, "TV");
    ck_assert_uint_eq(facts.channels, 6);
}
END_TEST

START_TEST(channels_without_speakers_do_not_count) {
    static const uint8_t speakers[][2] = {{0, 2}, {0x01, 2}, {0x0b, 2}, {0x0f, 6}, {0x4f, 8}};
    uint8_t changed[sizeof eld];
    memcpy(changed, eld, sizeof eld);
    changed[26] = 0x07; /* 7.1 at 48 kHz too */
    for (size_t i = 0; i < G_N_ELEMENTS(speakers); i++) {
        changed[7] = speakers[i][0];
        ck_assert_uint_eq(eld_read(changed, sizeof changed).channels, speakers[i][1]);
    }
}
END_TEST

START_TEST(one_that_is_cut_short_or_overruns_tells_nothing) {
    for (size_t size = 0; size < sizeof eld; size++) {
        g_autofree uint8_t *part = g_memdup2(eld, size);
        ck_assert_uint_eq(eld_read(part, size).channels, 0);
    }
    uint8_t long_name[128] = {0x10, 0, 0, 0, 17};
    ck_assert_uint_eq(eld_read(long_name, sizeof long_name).channels, 0);
}
END_TEST

void eld_tests(TCase *tests) {
    tcase_add_test(tests, only_lpcm_at_48_khz_counts);
    tcase_add_test(tests, channels_without_speakers_do_not_count);
    tcase_add_test(tests, one_that_is_cut_short_or_overruns_tells_nothing);
}
