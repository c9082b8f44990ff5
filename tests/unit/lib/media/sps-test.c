/* The SPSs are x264's, some with the VUI cut off. The expected ones are written field by field from
 * E.1.1, on ffmpeg's reading of the original. */
#include "hex.h"
#include "lib/media/sps-rewriter.h"
#include "lib/media/sps.h"
#include "suites.h"

#define SILENT "6764001facec05005b90"
#define SILENT_REWRITTEN "6764001facec05005ba01e100849"
#define ANNOUNCES_REORDERING "6764001facec05005bb011000003000100000300320f183138"
#define IDR(sps) "00000001 0910 00000001" sps "00000001 68ebe3 000001 658884"
#define P_PICTURE "00000001 0930 000001 419a21"
#define B_PICTURE "00000001 0950 000001 019e40"

static const struct {
    const char *given, *expected;
    SpsOutcome outcome;
} cases[] = {
    {"6764001facb402802dc8", "6764001facb402802dd00f08042e", SPS_CANNOT_REORDER},
    {"6764001facb402802dd808800000030080000019078c1950",
     "6764001facb402802dd808800000030080000019078c1970", SPS_CANNOT_REORDER},
    {"6764001facb200a00b7602d408080500000300010000030032602000dbb8000dbba930c01e306490",
     "6764001facb200a00b7602d408080500000300010000030032602000dbb8000dbba930c01e3064b0",
     SPS_CANNOT_REORDER},
    {SILENT, SILENT_REWRITTEN, SPS_MAY_YET_REORDER},
    /* The same as Constrained High. */
    {"67640c1facec05005b90", "67640c1facec05005ba01e100849", SPS_CANNOT_REORDER},
    {ANNOUNCES_REORDERING, ANNOUNCES_REORDERING, SPS_UNCHANGED},
    /* One that ends within its VUI, and one with an endless code. */
    {"6764001facb402802dd80880", "6764001facb402802dd80880", SPS_UNCHANGED},
    {"6764001f0000030000030000030001", "6764001f0000030000030000030001", SPS_UNCHANGED},
};

static void assert_bytes(const GByteArray *actual, const char *hex) {
    g_autoptr(GByteArray) expected = hex_to_bytes(hex);
    ck_assert_uint_eq(actual->len, expected->len);
    ck_assert_mem_eq(actual->data, expected->data, expected->len);
}

START_TEST(only_the_restriction_changes) {
    g_autoptr(GByteArray) given = hex_to_bytes(cases[_i].given);
    g_autoptr(GByteArray) out = g_byte_array_new();
    ck_assert_int_eq(sps_rewrite(given->data, given->len, out), cases[_i].outcome);
    assert_bytes(out, cases[_i].expected);
}

static SpsRewriting add(SpsRewriter *rewriter, const char *hex, const char *expected) {
    g_autoptr(GByteArray) unit = hex_to_bytes(hex);
    SpsRewriting result = sps_rewriter_add(rewriter, unit->data, unit->len);
    g_autoptr(GByteArray) replacement = g_steal_pointer(&result.replacement);
    assert_bytes(replacement ? replacement : unit, expected ? expected : hex);
    return result;
}

START_TEST(a_wrong_guess_is_taken_back_at_the_next_idr) {
    SpsRewriter rewriter = {0};
    add(&rewriter, IDR(SILENT), IDR(SILENT_REWRITTEN));
    ck_assert(!add(&rewriter, P_PICTURE, NULL).is_out_of_order);
    SpsRewriting first = add(&rewriter, B_PICTURE, NULL);
    SpsRewriting second = add(&rewriter, B_PICTURE, NULL);
    ck_assert(first.is_out_of_order && first.needs_idr);
    ck_assert(second.is_out_of_order && !second.needs_idr);

    add(&rewriter, IDR(SILENT), NULL);
    ck_assert(!add(&rewriter, B_PICTURE, NULL).is_out_of_order);
}

START_TEST(announced_reordering_is_left_to_the_decoder) {
    SpsRewriter rewriter = {0};
    add(&rewriter, IDR(ANNOUNCES_REORDERING), NULL);
    ck_assert(!add(&rewriter, B_PICTURE, NULL).is_out_of_order);
}

void sps_tests(TCase *tests) {
    tcase_add_loop_test(tests, only_the_restriction_changes, 0, G_N_ELEMENTS(cases));
    tcase_add_test(tests, a_wrong_guess_is_taken_back_at_the_next_idr);
    tcase_add_test(tests, announced_reordering_is_left_to_the_decoder);
}
