/* CEC. The vendor's messages are the patent's examples, with our descriptor for PCM. */

#include <linux/input-event-codes.h>

#include "hex.h"
#include "lib/hdmi/cec.h"
#include "suites.h"

#define V "A0 BA C4 85 "
#define S " 09 04 01"

static Cec cec;
static Usec now;

static void expect(const char *frames) {
    g_autoptr(GString) said = g_string_new(NULL);
    for (unsigned i = 0; i < cec.output->len; i++) {
        const CecFrame *frame = &g_array_index(cec.output, CecFrame, i);
        g_autofree char *hex = hex_of_bytes(frame->bytes, frame->size);
        g_string_append_printf(said, "%s%s", i ? "; " : "", hex);
    }
    g_array_set_size(cec.output, 0);
    ck_assert_str_eq(said->str, frames);
}

static void hear(const char *hex) {
    g_autoptr(GByteArray) bytes = hex_to_bytes(hex);
    CecFrame frame = {.size = bytes->len};
    memcpy(frame.bytes, bytes->data, bytes->len);
    cec_receive(&cec, &frame, now);
}

static LipVerdict verdict(void) {
    LipFacts facts = lip_facts_none();
    cec_describe(&cec, &facts);
    return lip_sync_decide(&facts);
}

static void tear_down(void) {
    cec_deinit(&cec);
}

/* In the examples the TV is the one that negotiates. */
static void ask_for(int ms) {
    cec_init(&cec, 0, 0, true);
    hear("5F 72 01");
    g_array_set_size(cec.output, 0);
    cec_want_decoder(&cec, ms, now);
    expect("05 " V "04" S);
}

START_TEST(negotiation_succeeds_and_is_renewed) {
    ask_for(150);
    hear("50 " V "01" S " 33 7E");
    expect("05 " V "03" S " 4C");
    ck_assert_int_eq(verdict().decoder.origin, LIP_NONE);
    hear("50 " V "05" S " 4C 0C 00");
    ck_assert(verdict().decoder.ms == 150 && verdict().decoder.origin == LIP_NEGOTIATED);
    ck_assert(cec.danol.devices[5].video_now == LIP_UNKNOWN && cec_deadline(&cec) == USEC_NEVER);
    cec_want_decoder(&cec, 150, now);
    expect("");
    cec_want_decoder(&cec, 180, now);
    hear("50 " V "02" S " 4C 59 6F");
    expect("05 " V "04" S "; 05 " V "03" S " 59");
}
END_TEST

static const char *const failures[][3] = {
    {"50 " V "02" S " 4C 59 6F", NULL, "05 " V "09" S},
    {"50 " V "01 15 07 50 33 7E", NULL, "05 " V "0A 15 07 50"},
    {"50 " V "01" S " 7E 33", NULL, "05 " V "09" S},
    {"50 00 A0 00", NULL, ""},
    {"50 " V "01" S " 01 7E", "50 " V "09" S, "05 " V "03" S " 0B"},
};

START_TEST(negotiation_falls_back) {
    ask_for(20);
    hear(failures[_i][0]);
    if (failures[_i][1])
        hear(failures[_i][1]);
    expect(failures[_i][2]);
    ck_assert(cec.danol.state == DANOL_FALLEN_BACK && verdict().delay == 0);
}
END_TEST

START_TEST(silence_ends_it_after_a_second) {
    ask_for(150);
    if (_i)
        hear("50 " V "01" S " 33 7E");
    ck_assert_int_eq(cec_deadline(&cec), SECONDS(1));
    cec_tick(&cec, SECONDS(1));
    ck_assert(cec.danol.state == DANOL_FALLEN_BACK && verdict().delay == 0);
}
END_TEST

START_TEST(query_and_updates) {
    cec_init(&cec, 1, 0x1100, true);
    g_array_set_size(cec.output, 0);
    hear("5F 84 10 00 05");
    expect("15 " V "06" S "; 15 " V "08" S);
    hear("5F " V "05" S " 4C 0C FF");
    hear(_i ? "5F " V "07 29 29" : "5F " V "07" S " 29 29");
    LipFacts facts = lip_facts_none();
    cec_describe(&cec, &facts);
    ck_assert(facts.length == 2 && facts.audio_sink == 1 && cec.danol.decoding[5] == 150);
    ck_assert(memcmp(&facts.chain[0], &(LipDevice){80, 80, 22, LIP_UNKNOWN, LIP_VENDOR},
                     sizeof(LipDevice)) == 0);

    hear("5F " V "05 FF FF FF FF FF 0B");
    hear("51 7E 01");
    cec_describe(&cec, &facts);
    ck_assert(facts.audio_sink == 0 && facts.chain[0].video_now == 20 &&
              facts.chain[0].audio_pass == 22);
}
END_TEST

START_TEST(televisions_report_counts_for_an_amplifier_after_it) {
    cec_init(&cec, 4, 0x2000, false);
    expect("4F A7 00 00; 45 7D; 45 83");
    hear("0F A8 00 00 33 02");
    ck_assert(verdict().video.ms == 100 && verdict().video.origin == LIP_CEC &&
              verdict().delay == 0);
    hear("5F 72 01");
    ck_assert_int_eq(verdict().delay, -100);
    hear("0F A8 00 00 33 03 0B");
    ck_assert_int_eq(verdict().delay, -80);
    hear("0F A8 00 00 33 01");
    ck_assert_int_eq(verdict().delay, 0);
    hear("54 " V "01" S " 33 7E");
    expect("45 00 A0 00");
}
END_TEST

START_TEST(wakes_the_screen_and_takes_keys) {
    cec_init(&cec, 4, 0x2000, false);
    g_array_set_size(cec.output, 0);
    cec_set_shown(&cec, true);
    hear("0F 85");
    hear("04 8F");
    expect("40 04; 4F 82 20 00; 4F A7 00 00; 4F 82 20 00; 40 90 00");
    hear("04 44 01");
    ck_assert_uint_eq(cec.key, KEY_UP);
    hear("04 44 29");
    ck_assert_uint_eq(cec.key, KEY_9);
    cec_tick(&cec, cec_deadline(&cec));
    ck_assert_uint_eq(cec.key, 0);

    /* Someone has switched to another input, which is then not ours to give up. */
    hear("8F 82 30 00");
    hear("0F 85");
    cec_set_shown(&cec, false);
    expect("");
}
END_TEST

START_TEST(stays_the_active_source_until_the_television_goes_into_standby) {
    cec_init(&cec, 4, 0x2000, false);
    g_array_set_size(cec.output, 0);
    cec_carry_over(&cec, true);
    hear("0F 85");
    expect("4F 82 20 00; 4F 82 20 00");
    hear("0F 36");
    cec_carry_over(&cec, true);
    hear("0F 85");
    expect("");
}
END_TEST

void cec_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, NULL, tear_down);
    tcase_add_test(tests, negotiation_succeeds_and_is_renewed);
    tcase_add_loop_test(tests, negotiation_falls_back, 0, G_N_ELEMENTS(failures));
    tcase_add_loop_test(tests, silence_ends_it_after_a_second, 0, 2);
    tcase_add_loop_test(tests, query_and_updates, 0, 2);
    tcase_add_test(tests, televisions_report_counts_for_an_amplifier_after_it);
    tcase_add_test(tests, wakes_the_screen_and_takes_keys);
    tcase_add_test(tests, stays_the_active_source_until_the_television_goes_into_standby);
}
