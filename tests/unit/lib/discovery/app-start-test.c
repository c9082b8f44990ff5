/* The bytes are those of docs/wire-formats.md. */
#include <string.h>

#include "hex.h"
#include "lib/discovery/app-start.h"
#include "suites.h"

#define NAME "01 08 6D 69 72 61 63 61 73 74"
#define SOURCE_ELEMENT "DD 19 02 4D 53 01 " NAME " 02 01 00 03 03 01 1C 44 04 01 07"
#define SINK_ELEMENT "DD 19 02 4D 53 01 " NAME " 02 01 01 03 03 01 00 00 04 01 07"
#define REQUEST "7F 02 4D 53 01 12 34 00 "
#define CONFIRM "7F 02 4D 53 03 12 34 00 "
#define RESPONSE(status) "7F 02 4D 53 02 12 34 " status " "

static AppStarter starter_for(AppRole role, GByteArray *output) {
    return (AppStarter){.self = app_ie_ours(role, role == APP_SOURCE ? 7236 : 0),
                        .oui = APP_DEFAULT_OUI,
                        .output = output};
}

static AppOutcome hear(AppStarter *starter, const char *hex, bool is_free, Usec now) {
    g_autoptr(GByteArray) bytes = hex_to_bytes(hex);
    return app_starter_receive(starter, bytes->data, bytes->len, is_free, now);
}

static AppOutcome hear_frame(AppStarter *starter, const char *hex) {
    g_autoptr(GByteArray) bytes = hex_to_bytes(hex);
    return app_starter_receive_frame(starter, bytes->data, bytes->len);
}

static void expect_sent(const AppStarter *starter, const char *hex) {
    g_autofree char *sent = hex_of_bytes(starter->output->data, starter->output->len);
    ck_assert_str_eq(sent, hex);
    g_byte_array_set_size(starter->output, 0);
}

START_TEST(a_request_is_answered_and_a_repeat_starts_nothing) {
    g_autoptr(GByteArray) output = g_byte_array_new();
    AppStarter sink = starter_for(APP_SINK, output);
    ck_assert_int_eq(hear(&sink, REQUEST SOURCE_ELEMENT, true, 0), APP_STARTED);
    ck_assert_uint_eq(sink.peer.port, 7236);
    expect_sent(&sink, RESPONSE("00") SINK_ELEMENT);
    ck_assert_int_eq(hear(&sink, REQUEST SOURCE_ELEMENT, false, MSEC(300)), APP_NOTHING);
    expect_sent(&sink, RESPONSE("00") SINK_ELEMENT);
}
END_TEST

static const struct {
    const char *request, *response;
    bool is_free;
} refusals[] = {
    {REQUEST SOURCE_ELEMENT, RESPONSE("01") SINK_ELEMENT, false},
    {REQUEST "DD 12 02 4D 53 01 01 04 64 6C 6E 61 02 01 00 03 03 01 1C 44",
     RESPONSE("02") SINK_ELEMENT, true},
    {REQUEST SINK_ELEMENT, RESPONSE("03") SINK_ELEMENT, true},
    {"7F 50 6F 9A 01 12 34 00 " SOURCE_ELEMENT, "", true},
    {REQUEST "DD 06 02 4D 53 01 01 08", "", true},
    {RESPONSE("00") SOURCE_ELEMENT, "", true},
};

START_TEST(what_cannot_start_is_refused_or_ignored) {
    g_autoptr(GByteArray) output = g_byte_array_new();
    AppStarter sink = starter_for(APP_SINK, output);
    ck_assert_int_eq(hear(&sink, refusals[_i].request, refusals[_i].is_free, 0), APP_NOTHING);
    expect_sent(&sink, refusals[_i].response);
}
END_TEST

START_TEST(silence_and_a_returned_frame_mean_unsupported) {
    g_autoptr(GByteArray) output = g_byte_array_new();
    AppStarter source = starter_for(APP_SOURCE, output);
    app_starter_ask(&source, 0x1234, 0);
    for (int try = 1; try <= 5; try++) {
        expect_sent(&source, REQUEST SOURCE_ELEMENT);
        ck_assert_int_eq(app_starter_deadline(&source), try * MSEC(300));
        ck_assert_int_eq(app_starter_tick(&source, try * MSEC(300)),
                         try < 5 ? APP_NOTHING : APP_UNSUPPORTED);
    }
    expect_sent(&source, "");
    ck_assert_int_eq(app_starter_deadline(&source), USEC_NEVER);

    app_starter_ask(&source, 0x1234, 0);
    ck_assert_int_eq(hear(&source, "7F 02 4D 53 02 43 21 00 " SINK_ELEMENT, true, 0), APP_NOTHING);
    ck_assert_int_eq(hear_frame(&source, "FF 02 4D 53 01 12 34 00 " SOURCE_ELEMENT),
                     APP_UNSUPPORTED);
}
END_TEST

static AppOutcome pass(const GByteArray *message, AppStarter *to) {
    g_autofree uint8_t *copy = g_memdup2(message->data, message->len);
    return app_starter_receive(to, copy, message->len, true, 0);
}

START_TEST(crossed_requests_start_one_cast) {
    g_autoptr(GByteArray) from_sink = g_byte_array_new();
    g_autoptr(GByteArray) from_source = g_byte_array_new();
    AppStarter sink = starter_for(APP_SINK, from_sink);
    AppStarter source = starter_for(APP_SOURCE, from_source);
    app_starter_ask(&sink, 1, 0);
    app_starter_ask(&source, 0x1234, 0);
    ck_assert_int_eq(pass(from_sink, &source), APP_NOTHING);
    ck_assert_uint_eq(from_source->data[7], APP_CROSSED);
    ck_assert_int_eq(pass(from_source, &sink), APP_NOTHING);
    ck_assert_int_eq(hear(&sink, REQUEST SOURCE_ELEMENT, true, 0), APP_STARTED);
    ck_assert_int_eq(pass(from_sink, &source), APP_STARTED);
    ck_assert(app_starter_deadline(&sink) == USEC_NEVER &&
              app_starter_deadline(&source) == USEC_NEVER);
}
END_TEST

START_TEST(a_frame_counts_only_once_it_is_confirmed) {
    g_autoptr(GByteArray) output = g_byte_array_new();
    AppStarter sink = starter_for(APP_SINK, output);
    AppStarter source = starter_for(APP_SOURCE, output);
    ck_assert_int_eq(hear_frame(&sink, REQUEST SOURCE_ELEMENT), APP_NOTHING);
    ck_assert_int_eq(sink.route, APP_ONLY_UDP);
    expect_sent(&sink, CONFIRM SINK_ELEMENT);

    /* A source that has not asked, since the frame was forged, confirms nothing. */
    ck_assert_int_eq(hear(&source, CONFIRM SINK_ELEMENT, true, 0), APP_NOTHING);
    ck_assert_uint_eq(output->len, 0);

    app_starter_ask(&source, 0x1234, 0);
    expect_sent(&source, REQUEST SOURCE_ELEMENT);
    ck_assert_int_eq(hear_frame(&source, RESPONSE("00") SINK_ELEMENT), APP_NOTHING);
    ck_assert_int_eq(hear(&source, CONFIRM SINK_ELEMENT, true, 0), APP_NOTHING);
    ck_assert_int_eq(source.route, APP_ONLY_UDP);
    expect_sent(&source, REQUEST SOURCE_ELEMENT);
    ck_assert_int_eq(hear(&sink, REQUEST SOURCE_ELEMENT, true, 0), APP_STARTED);
    ck_assert(sink.began_as_frame);
}
END_TEST

void app_start_tests(TCase *tests) {
    tcase_add_test(tests, a_frame_counts_only_once_it_is_confirmed);
    tcase_add_test(tests, a_request_is_answered_and_a_repeat_starts_nothing);
    tcase_add_loop_test(tests, what_cannot_start_is_refused_or_ignored, 0, G_N_ELEMENTS(refusals));
    tcase_add_test(tests, silence_and_a_returned_frame_mean_unsupported);
    tcase_add_test(tests, crossed_requests_start_one_cast);
}
