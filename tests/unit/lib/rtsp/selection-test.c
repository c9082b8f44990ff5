/* The source's choice of a video mode in M4. */
#include "lib/rtsp/params.h"
#include "lib/rtsp/selection.h"
#include "suites.h"

#define NO_MODES \
    "wfd_video_formats: 00 00 02 10 00000000 00000000 00000000 00 0000 0000 00 none none\r\n"
#define RELEASE2(fields) "wfd2_video_formats: 00 " fields " 000000000000 00 0000 0000 00 00\r\n"

static const struct {
    const char *lines, *mode;
    WfdVideoCodec codec;
} choices[] = {
    /* This one is from a real Windows. */
    {.lines = RELEASE2("01 04 0080 000000000100 000000000000"), .mode = "1920x1080p60"},
    {RELEASE2("02 01 0010 000000200000 000000000000") NO_MODES, "3840x2160p60", WFD_H265},
    {.lines = RELEASE2("01 02 0080 000000000000 000200000000"), .mode = "2560x1600p60"},
    {.lines = "microsoft_video_formats: 000000000010\r\n" NO_MODES, .mode = "2160x1440p60"},
    {.lines = "microsoft_custom_video_formats: 0A00 0438 001E\r\n" NO_MODES,
     .mode = "2560x1080p30"},
    /* The stream gives the size of a mode that we do not know, or cannot read. */
    {.lines = RELEASE2("04 01 0010 000000000100 000000000000"), .mode = "0x0p0"},
    {.lines = RELEASE2("02 02 0010 000000000100 000000000000"), .mode = "0x0p0"},
    {.lines = "microsoft_custom_video_formats: 0A00\r\n", .mode = "0x0p0"},
    {.lines = "microsoft_video_formats: 000000200000\r\n", .mode = "0x0p0"},
    {.lines =
         "wfd_video_formats: 00 00 02 10 00080000 00000000 00000000 00 0000 0000 00 none none\r\n",
     .mode = "0x0p0"},
};

START_TEST(larger_modes_are_chosen_in_any_order) {
    g_autoptr(GPtrArray) params = wfd_params_parse(choices[_i].lines);
    g_autoptr(GString) refusals = g_string_new(NULL);
    WfdSelection selection = {.takes_release2 = true};
    ck_assert(wfd_selection_update(&selection, params, refusals));
    g_autofree char *mode = wfd_mode_format(wfd_video_formats_best(&selection.video));
    ck_assert_str_eq(mode, choices[_i].mode);
    ck_assert_int_eq(selection.video.codec, choices[_i].codec);
}

void selection_tests(TCase *tests) {
    tcase_add_loop_test(tests, larger_modes_are_chosen_in_any_order, 0, G_N_ELEMENTS(choices));
}
