/* The delay rule and the EDID. The examples are those of WO 2020/084095. */

#include <glib.h>
#include <string.h>

#include "lib/hdmi/edid.h"
#include "lib/hdmi/output-latencies.h"
#include "suites.h"

#define X LIP_UNKNOWN
#define SILENT \
    { X, X, X, X }
#define SAYS(...) \
    { __VA_ARGS__, LIP_VENDOR }
#define AGREED(ms) .decoder = {ms, LIP_NEGOTIATED}

/* The EDID's video and audio come first. A device is its audio base, video base, pass-through and
 * present video latency. Then the chain's length, and the audio sink's place in it. */
static const struct {
    LipFacts facts;
    int video, video_equation, path, path_equation, delay;
} cases[] = {
    /* clang-format off */
    {{90, 80, {SAYS(80, 0, 20, 0), SILENT, SILENT}, 3, 0, AGREED(150)}, 90, 5, 0, 7, 60},
    {{130, 100, {SILENT, SAYS(80, 20, 20, 20), SILENT, SILENT}, 4, 1, AGREED(150)}, 130, 5, 20, 8, 40},
    {{X, X, {SILENT, SAYS(80, 20, 20, 20), SILENT, SILENT}, 4, 1, AGREED(150), .assumes_mpeg_h = true}, 90, 6, 0, 9, 60},
    {{90, 90, {SILENT, SAYS(70, 70, 20, 90)}, 2, 2, AGREED(150)}, 110, 4, 40, 10, 80},
    {{90, 90, {SILENT, SAYS(70, 70, 50, 90)}, 2, 2, AGREED(150)}, 110, 4, 70, 10, 110},
    {{70, 70, {SILENT, SAYS(70, 70, 20, 70)}, 2, 1, AGREED(275)}, 70, 4, 0, 8, 205},
    {{70, 70, {SILENT, SAYS(70, 70, 20, 70)}, 2, 1, AGREED(300)}, 70, 4, 0, 8, 230},
    {{90, 90, {SAYS(20, 20, 10, 20), SAYS(70, 70, 20, 70)}, 2, 1, AGREED(275)}, 90, 3, 10, 7, 195},
    {{90, 90, {SAYS(20, 20, 10, 20), SAYS(70, 70, 20, 70)}, 2, 1, AGREED(300)}, 90, 3, 10, 7, 220},
    /* Ours: a negative result; the defaults on request; and nothing for nothing. */
    {{90, X, {SILENT}, 1, 0, AGREED(20)}, 90, 5, 0, 7, -70},
    {{X, X, {SILENT}, 1, 0, .assumes_mpeg_h = true}, 70, 6, 0, 7, 180},
    {{X, X, {SILENT}, 1, 0}, 0, 0, 0, 0, 0},
    /* The television's own report stands before the default, and known pass-throughs add up. */
    {{X, X, {SILENT, SAYS(X, X, 10, X), SAYS(X, X, X, 30)}, 3, 2, .assumes_mpeg_h = true}, 30, 6, 10, 9, 230},
    /* PCM: the EDID's difference, in any picture mode; and nothing for half an EDID. */
    {{40, 100, {SILENT}, 1, 0}, 40, 5, 0, 0, 60},
    {{100, 40, {SAYS(X, X, 0, 16)}, 1, 0}, 16, 3, 0, 0, -60},
    {{100, X, {SILENT}, 1, 0}, 100, 5, 0, 0, 0},
    /* An amplifier before the screen; after it, with and without a report; and headphones. */
    {{100, 30, {SILENT, SILENT}, 2, 0}, 100, 5, 0, 0, -70},
    {{X, X, {SAYS(X, X, 20, 100)}, 1, 1}, 100, 3, 20, 7, -80},
    {{100, 100, {SILENT}, 1, 1}, 100, 5, 0, 0, 0},
    {{100, 100, {SILENT}, 1, 0, .sound_is_elsewhere = true}, 100, 5, 0, 0, -100},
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

START_TEST(configured_figures_come_first) {
    LipFacts facts = lip_facts_none();
    facts.edid_video = facts.edid_audio = 30;
    ck_assert(
        output_latencies_read("DP-1=0/0, hdmi-a-1*=auto/120, *=1/1", "HDMI-A-1:SAM0F99", &facts));
    LipVerdict verdict = lip_sync_decide(&facts);
    ck_assert(verdict.delay == 90 && verdict.video.origin == LIP_EDID &&
              verdict.decoder.origin == LIP_CONFIGURED);
    for (const char *const *bad =
             (const char *const[]){"", "a=1", "a=1/501", "a=1/2/3", "a=-1/2", NULL};
         *bad; bad++)
        ck_assert(!output_latencies_read(*bad, "a", &facts));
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
    ck_assert(facts.place == 0x2100 && facts.video_ms == 90 && facts.audio_ms == 80);
    ck_assert_int_eq(edid_read(edid, 255).video_ms, X);

    uint8_t other[256];
    memcpy(other, edid, sizeof edid);
    edid_hide_latencies(other, sizeof other);
    ck_assert_mem_eq(other + 143, "\0\0\0\xff", 4);
    ck_assert(edid_valid_size(other, sizeof other) == 256 &&
              edid_read(other, sizeof other).place == 0x2100);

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

void lip_sync_tests(TCase *tests) {
    tcase_add_loop_test(tests, rule_gives_the_worked_results, 0, G_N_ELEMENTS(cases));
    tcase_add_test(tests, configured_figures_come_first);
    tcase_add_test(tests, latency_bytes);
    tcase_add_test(tests, edid_latencies_are_read_and_hidden);
}
