/* Video modes. The bit numbers are those of Android's and Intel's implementations. */
#include "lib/rtsp/video-format.h"
#include "suites.h"

static const struct {
    const char *masks;
    WfdMode mode;
} choices[] = {
    {"00000001 00000000 00000000", {640, 480, 60}},
    {"00000002 00000000 00000000", {720, 480, 60}},
    {"00000020 00000000 00000000", {1280, 720, 30}},
    {"00000080 00000000 00000000", {1920, 1080, 30}},
    {"00000400 00000000 00000000", {1280, 720, 25}},
    {"00010000 00000000 00000000", {1920, 1080, 24}},
    {"00000000 00000020 00000000", {1152, 864, 60}},
    {"00000000 00008000 00000000", {1280, 1024, 60}},
    {"00000000 00010000 00000000", {1400, 1050, 30}},
    {"00000000 02000000 00000000", {1680, 1024, 60}},
    {"00000000 10000000 00000000", {1920, 1200, 30}},
    {"00000000 00000000 00000040", {640, 360, 30}},
    {"00000000 00000000 00000800", {848, 480, 60}},
};

START_TEST(each_bit_is_its_mode) {
    g_autofree char *value =
        g_strdup_printf("00 00 02 10 %s 00 0000 0000 00 none none", choices[_i].masks);
    WfdVideoFormats formats;
    ck_assert(wfd_video_formats_parse(value, &formats));
    WfdMode mode = wfd_video_formats_best(&formats);
    ck_assert_mem_eq(&mode, &choices[_i].mode, sizeof mode);
}
END_TEST

START_TEST(choice_is_written_as_samsung_writes_it) {
    WfdVideoFormats formats = wfd_video_formats_single(WFD_PROFILE_HIGH, (WfdMode){1920, 1080, 30});
    g_autofree char *value = wfd_video_formats_format_choice(&formats);
    ck_assert_str_eq(value, "00 00 02 04 00000080 00000000 00000000 00 0000 0000 00 none none");
}
END_TEST

START_TEST(limits_keep_what_is_mandatory) {
    WfdVideoFormats formats = wfd_video_formats_all(WFD_PROFILE_BASELINE);
    wfd_video_formats_limit_to_screen(&formats, (WfdMode){480, 800, 60});
    ck_assert_uint_eq(formats.modes[0], 0x23);
    wfd_video_formats_limit(&formats, (WfdMode){640, 360, 30});
    ck_assert_uint_eq(formats.modes[0], 0x01);
    ck_assert_uint_eq(formats.modes[2], 0x40);
}
END_TEST

START_TEST(level_4_stops_at_1080p30) {
    WfdVideoFormats formats = wfd_video_formats_all(WFD_PROFILE_BASELINE);
    wfd_video_formats_limit_level(&formats, 40);
    ck_assert(wfd_video_formats_has(&formats, (WfdMode){1920, 1080, 30}));
    ck_assert(wfd_video_formats_has(&formats, (WfdMode){1280, 720, 60}));
    ck_assert(!wfd_video_formats_has(&formats, (WfdMode){1920, 1080, 50}));
}
END_TEST

static const struct {
    const char *text;
    WfdMode mode;
} spellings[] = {
    {"1280x720p60", {1280, 720, 60}}, {"1280 X 720 @ 60", {1280, 720, 60}},
    {"1920×1080", {1920, 1080, 0}},   {"1080p30", {1920, 1080, 30}},
    {"480p", {854, 480, 0}},          {.text = "720"},
    {.text = "1920x1080i60"},         {.text = "0x80"},
    {.text = "1280x720p0"},
};

START_TEST(modes_in_plain_words) {
    WfdMode mode = {0};
    ck_assert(wfd_mode_parse(spellings[_i].text, &mode) == (spellings[_i].mode.width > 0));
    if (spellings[_i].mode.width)
        ck_assert_mem_eq(&mode, &spellings[_i].mode, sizeof mode);
}
END_TEST

void video_format_tests(TCase *tests) {
    tcase_add_loop_test(tests, each_bit_is_its_mode, 0, G_N_ELEMENTS(choices));
    tcase_add_test(tests, choice_is_written_as_samsung_writes_it);
    tcase_add_test(tests, limits_keep_what_is_mandatory);
    tcase_add_test(tests, level_4_stops_at_1080p30);
    tcase_add_loop_test(tests, modes_in_plain_words, 0, G_N_ELEMENTS(spellings));
}
