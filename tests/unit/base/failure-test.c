#include <string.h>

#include "base/error.h"
#include "base/failure.h"
#include "suites.h"

static void expect_text(char *made, const char *expected) {
    g_autofree char *text = made;
    ck_assert_str_eq(text, expected);
}

START_TEST(each_form_of_a_failure) {
    const Failure *failure = FAILURE(FAILURE_NO_P2P, "wlan0");
    expect_text(failure_format(failure),
                "wifi: the driver of wlan0 does not support Wi-Fi Direct; use another adapter");
    expect_text(failure_format_sentences(failure),
                "The driver of wlan0 does not support Wi-Fi Direct.\nUse another adapter.");
    expect_text(failure_code_name(failure), "no-p2p");
    expect_text(failure_format_sentences(FAILURE(FAILURE_HARD_BLOCKED, "eth1")),
                "eth1 is switched off.\nUse the machine's Wi-Fi switch.");
    expect_text(failure_format(FAILURE(FAILURE_CLOSED)),
                "RTSP: the source closed the connection without a teardown");
}
END_TEST

START_TEST(a_peers_text_cannot_change_the_stage_or_the_remedy) {
    const Failure *failure = FAILURE(FAILURE_NOT_PAIRED_IN_TIME, "a: b; {1}\n");
    expect_text(failure_cause(failure), "a: b; {1}\\x0a did not finish in time");
    expect_text(failure_remedy(failure), "try again");
    ck_assert_int_eq(failure->stage, STAGE_PAIRING);
}
END_TEST

START_TEST(a_failure_survives_an_error_and_the_bus) {
    g_autoptr(GError) error = NULL;
    failure_to_error(&error, FAILURE(FAILURE_PROGRAM_MISSING, "dnsmasq", "dnsmasq-base"));
    ck_assert_str_eq(error->message, "dnsmasq is missing; install dnsmasq-base");
    Failure caught = failure_from_error(error, FAILURE_WIFI_OTHER);
    g_autoptr(GVariant) sent = g_variant_ref_sink(failure_to_variant(&caught));
    Failure received = failure_from_variant(sent);
    ck_assert_int_eq(received.code, FAILURE_PROGRAM_MISSING);
    expect_text(failure_format(&received), "wifi: dnsmasq is missing; install dnsmasq-base");

    g_autoptr(GError) plain = g_error_new_literal(error_domain(), 0, "it broke");
    caught = failure_from_error(plain, FAILURE_SOUND_OTHER);
    expect_text(failure_format(&caught), "sound: it broke");

    g_autoptr(GVariant) unknown =
        g_variant_ref_sink(g_variant_new(FAILURE_TYPE, FAILURE_CODES, 0, "", "", ""));
    ck_assert_int_eq(failure_from_variant(unknown).code, FAILURE_PLAYER_GARBLED);
}
END_TEST

void failure_tests(TCase *tests) {
    tcase_add_test(tests, each_form_of_a_failure);
    tcase_add_test(tests, a_peers_text_cannot_change_the_stage_or_the_remedy);
    tcase_add_test(tests, a_failure_survives_an_error_and_the_bus);
}
