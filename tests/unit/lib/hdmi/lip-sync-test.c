/* The lip-sync rule. The examples are those of WO 2020/084095. */
#include <glib.h>

#include "lib/hdmi/lip-sync.h"
#include "suites.h"

#define X LIP_UNKNOWN
/* clang-format off */
#define SILENT {X, X, X, X, LIP_NONE}
#define SAYS(...) {__VA_ARGS__, LIP_VENDOR}
#define EDID(video, audio) .edid_video = (video), .edid_audio = (audio)
/* clang-format on */
#define AGREED(ms) .decoder = {ms, LIP_NEGOTIATED, 0}

/* After the EDID's video and audio, a device is its audio base, video base, pass-through and
 * present video latency. Then the chain's length, and the audio sink's place in it. */
static const struct {
    LipFacts facts;
    int video, video_equation, path, path_equation, delay;
} cases[] = {
    /* clang-format off */
    {{EDID(90, 80), {SAYS(80, 0, 20, 0), SILENT, SILENT}, 3, 0, AGREED(150)}, 90, 5, 0, 7, 60},
    {{EDID(130, 100), {SILENT, SAYS(80, 20, 20, 20), SILENT, SILENT}, 4, 1, AGREED(150)}, 130, 5, 20, 8, 40},
    {{EDID(X, X), {SILENT, SAYS(80, 20, 20, 20), SILENT, SILENT}, 4, 1, AGREED(150), .assumes_mpeg_h = true}, 90, 6, 0, 9, 60},
    {{EDID(90, 90), {SILENT, SAYS(70, 70, 20, 90)}, 2, 2, AGREED(150)}, 110, 4, 40, 10, 80},
    {{EDID(90, 90), {SILENT, SAYS(70, 70, 50, 90)}, 2, 2, AGREED(150)}, 110, 4, 70, 10, 110},
    {{EDID(70, 70), {SILENT, SAYS(70, 70, 20, 70)}, 2, 1, AGREED(275)}, 70, 4, 0, 8, 205},
    {{EDID(70, 70), {SILENT, SAYS(70, 70, 20, 70)}, 2, 1, AGREED(300)}, 70, 4, 0, 8, 230},
    {{EDID(90, 90), {SAYS(20, 20, 10, 20), SAYS(70, 70, 20, 70)}, 2, 1, AGREED(275)}, 90, 3, 10, 7, 195},
    {{EDID(90, 90), {SAYS(20, 20, 10, 20), SAYS(70, 70, 20, 70)}, 2, 1, AGREED(300)}, 90, 3, 10, 7, 220},
    /* Ours: a negative result; the defaults on request; and nothing for nothing. */
    {{EDID(90, X), {SILENT}, 1, 0, AGREED(20)}, 90, 5, 0, 7, -70},
    {{EDID(X, X), {SILENT}, 1, 0, .assumes_mpeg_h = true}, 70, 6, 0, 7, 180},
    {{EDID(X, X), {SILENT}, 1, 0}, 0, 0, 0, 0, 0},
    /* The TV's own report stands before the default, and known pass-throughs add up. */
    {{EDID(X, X), {SILENT, SAYS(X, X, 10, X), SAYS(X, X, X, 30)}, 3, 2, .assumes_mpeg_h = true}, 30, 6, 10, 9, 230},
    /* PCM: the EDID's difference, in any picture mode; and nothing for half an EDID. */
    {{EDID(40, 100), {SILENT}, 1, 0}, 40, 5, 0, 0, 60},
    {{EDID(100, 40), {SAYS(X, X, 0, 16)}, 1, 0}, 16, 3, 0, 0, -60},
    {{EDID(100, X), {SILENT}, 1, 0}, 100, 5, 0, 0, 0},
    /* An amplifier before the screen; after it, with and without a report; and headphones. */
    {{EDID(100, 30), {SILENT, SILENT}, 2, 0}, 100, 5, 0, 0, -70},
    {{EDID(X, X), {SAYS(X, X, 20, 100)}, 1, 1}, 100, 3, 20, 7, -80},
    {{EDID(100, 100), {SILENT}, 1, 1}, 100, 5, 0, 0, 0},
    {{EDID(100, 100), {SILENT}, 1, 0, .sound_is_elsewhere = true}, 100, 5, 0, 0, -100},
    /* clang-format on */
};

START_TEST(rule_gives_the_worked_results) {
    LipFacts facts = cases[_i].facts;
    facts.configured_audio = facts.configured_video = X;
    LipVerdict verdict = lip_sync_decide(&facts);
    ck_assert_int_eq(verdict.video.ms, cases[_i].video);
    ck_assert_int_eq(verdict.video.equation, cases[_i].video_equation);
    ck_assert_int_eq(verdict.path.ms, cases[_i].path);
    ck_assert_int_eq(verdict.path.equation, cases[_i].path_equation);
    ck_assert_int_eq(verdict.delay, cases[_i].delay);
}
END_TEST

START_TEST(latency_bytes) {
    static const int pairs[][2] = {{0, 0x01},   {22, 0x0c},  {80, 0x29},  {100, 0x33}, {150, 0x4c},
                                   {176, 0x59}, {220, 0x6f}, {250, 0x7e}, {500, 0xfb}};
    for (size_t i = 0; i < G_N_ELEMENTS(pairs); i++)
        ck_assert((int)lip_latency_to_byte(pairs[i][0]) == pairs[i][1] &&
                  lip_latency_from_byte((unsigned)pairs[i][1]) == pairs[i][0]);
    ck_assert(lip_latency_from_byte(0) == X && lip_latency_from_byte(0xfc) == X &&
              lip_latency_from_byte(0xff) == X);
}
END_TEST

void lip_sync_tests(TCase *tests) {
    tcase_add_loop_test(tests, rule_gives_the_worked_results, 0, G_N_ELEMENTS(cases));
    tcase_add_test(tests, latency_bytes);
}
