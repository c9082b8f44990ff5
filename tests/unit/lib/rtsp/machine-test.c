/* The RTSP state machine's timers and races. tests/cast has the dialects. */
#include <string.h>

#include "lib/rtsp/machine.h"
#include "suites.h"

#define URL "rtsp://192.0.2.1/wfd1.0/streamid=0"

static RtspMachine *machine;
static const WfdStatus *status;
static Usec now;

static void set_up(void) {
    WfdOffer offer = {.video = wfd_video_formats_all(WFD_PROFILE_BASELINE), .rtp_port = 19000};
    now = SECONDS(1000);
    machine = rtsp_machine_new(&offer, "192.0.2.1", now);
    status = rtsp_machine_status(machine);
}

static void tear_down(void) {
    rtsp_machine_free(machine);
}

static const char *sent(void) {
    return rtsp_machine_output(machine)->str;
}

static void receive(const char *text) {
    g_string_truncate(rtsp_machine_output(machine), 0);
    rtsp_machine_receive(machine, text, strlen(text), now);
}

static void set(const char *body) {
    g_autofree char *text = g_strdup_printf("SET_PARAMETER rtsp://localhost/wfd1.0 "
                                            "RTSP/1.0\r\nCSeq: 9\r\nContent-Length: %zu\r\n\r\n%s",
                                            strlen(body), body);
    receive(text);
}

static void answer(unsigned cseq, const char *rest) {
    g_autofree char *text = g_strdup_printf("RTSP/1.0 200 OK\r\nCSeq: %u\r\n%s\r\n", cseq, rest);
    receive(text);
}

/* Ticks only at the deadlines, as the daemon does. */
static void pass(Usec time) {
    g_string_truncate(rtsp_machine_output(machine), 0);
    now += time;
    while (rtsp_machine_deadline(machine) <= now)
        rtsp_machine_tick(machine, rtsp_machine_deadline(machine));
}

static void trigger_setup(void) {
    receive("OPTIONS * RTSP/1.0\r\nCSeq: 0\r\n\r\n");
    answer(1, "");
    set("wfd_audio_codecs: AAC 00000001 00\r\n");
    set("wfd_trigger_method: SETUP\r\n");
}

static void play(const char *session_header) {
    trigger_setup();
    answer(2, session_header);
    answer(3, "");
    rtsp_machine_need_idr(machine, false, now);
    ck_assert_int_eq(status->state, WFD_PLAYING);
}

static const char *failure_text(void) {
    static char text[2 * FAILURE_DETAIL_SIZE];
    g_autofree char *explanation = failure_explain(&status->failure);
    g_strlcpy(text, explanation, sizeof text);
    return text;
}

START_TEST(bytes_on_the_wire) {
    receive("OPTIONS * RTSP/1.0\r\nCSeq: 0\r\nRequire: org.wfa.wfd1.0\r\n\r\n");
    ck_assert_str_eq(sent(), "RTSP/1.0 200 OK\r\nCSeq: 0\r\n"
                             "Public: org.wfa.wfd1.0, GET_PARAMETER, SET_PARAMETER\r\n\r\n"
                             "OPTIONS * RTSP/1.0\r\nCSeq: 1\r\nUser-Agent: mirasink\r\n"
                             "Require: org.wfa.wfd1.0\r\n\r\n");
    play("Session: 607778589;timeout=60\r\n");
    pass(0);
    rtsp_machine_need_idr(machine, true, now);
    ck_assert_str_eq(sent(), "SET_PARAMETER " URL " RTSP/1.0\r\nCSeq: 4\r\nSession: 607778589\r\n"
                             "Content-Type: text/parameters\r\nContent-Length: 17\r\n\r\n"
                             "wfd_idr_request\r\n");
}
END_TEST

static const struct {
    const char *header;
    int seconds;
} keep_alives[] = {{"Session: a;timeout=30\r\n", 30},           {"Session: a\r\n", 60},
                   {"Session: a ; Timeout = 20\r\n", 20},       {"Session: a;timeout=0\r\n", 10},
                   {"Session: a;timeout=4000000000\r\n", 3600}, {"", 60}};

START_TEST(keep_alive_expires_after_its_grace) {
    play(keep_alives[_i].header);
    for (int i = 0; i < 3; i++) {
        pass(SECONDS(keep_alives[_i].seconds + 4));
        receive("GET_PARAMETER rtsp://localhost/wfd1.0 RTSP/1.0\r\nCSeq: 7\r\n\r\n");
        ck_assert_str_eq(sent(), "RTSP/1.0 200 OK\r\nCSeq: 7\r\n\r\n");
    }
    pass(SECONDS(keep_alives[_i].seconds + 5));
    assert_contains(failure_text(), "no keep-alive (M16)");
}
END_TEST

START_TEST(packets_count_as_keep_alives) {
    play("Session: a;timeout=30\r\n");
    for (int i = 0; i < 10; i++) {
        pass(SECONDS(34));
        rtsp_machine_note_packets(machine, now);
    }
    ck_assert_int_eq(status->state, WFD_PLAYING);
    pass(SECONDS(35));
    assert_contains(failure_text(), "no keep-alive (M16)");
}
END_TEST

START_TEST(stream_outweighs_a_missing_or_refusing_answer) {
    trigger_setup();
    if (_i > 0)
        answer(2, "Session: a\r\n");
    pass(SECONDS(34));
    rtsp_machine_note_packets(machine, now);
    if (_i == 2)
        receive("RTSP/1.0 455 Method Not Valid in This State\r\nCSeq: 3\r\n\r\n");
    pass(SECONDS(30));
    ck_assert_int_eq(status->state, WFD_PLAYING);
}
END_TEST

START_TEST(unanswered_pause_or_standby_leaves_the_cast_playing) {
    play("Session: a\r\n");
    ck_assert(
        rtsp_machine_command(machine, _i ? WFD_COMMAND_PAUSE : WFD_COMMAND_STANDBY, now, NULL));
    pass(SECONDS(10));
    ck_assert(status->state == WFD_PLAYING && !status->changing);
    ck_assert_uint_eq(status->change_refusal, 408);
}
END_TEST

START_TEST(setup_needs_no_choice_of_formats) {
    set("wfd_trigger_method: SETUP\r\n");
    assert_contains(sent(), "SETUP " URL);
}
END_TEST

static const char *const nonsense[] = {
    "200 OK\r\n\r\n",
    "\x01\x02 binary\n",
    "SET_PARAMETER * RTSP/1.0\r\nContent-Length: 2\r\n\r\nwfd_too_long: yes\r\n",
    "SET_PARAMETER * RTSP/1.0\r\nContent-Length: -1\r\n\r\nwfd_something\r\n",
    "SET_PARAMETER * RTSP/1.0\r\nContent-Length: 3\r\nContent-Length: 4\r\n\r\na\r\n",
};

START_TEST(next_message_is_found_after_nonsense) {
    play("Session: a\r\n");
    receive(nonsense[_i]);
    receive("GET_PARAMETER RTSP/1.0\r\nCSeq: 7\r\n\r\n");
    ck_assert_str_eq(sent(), "RTSP/1.0 200 OK\r\nCSeq: 7\r\n\r\n");
}
END_TEST

START_TEST(hdcp_is_named_however_the_source_leaves) {
    receive("GET_PARAMETER * RTSP/1.0\r\nCSeq: 2\r\nContent-Length: 24\r\n\r\n"
            "wfd_content_protection\r\n");
    if (_i == 1)
        set("wfd_trigger_method: TEARDOWN\r\n");
    else if (_i == 2)
        receive("TEARDOWN * RTSP/1.0\r\nCSeq: 3\r\n\r\n");
    else if (_i == 3)
        pass(SECONDS(10));
    else if (_i == 4)
        set("wfd_audio_codecs: AAC 00000001 00\r\n");
    rtsp_machine_hang_up(machine, NULL);
    ck_assert_int_eq(status->failure.code, _i == 4 ? FAILURE_CLOSED_EARLY : FAILURE_WANTS_HDCP);
}
END_TEST

START_TEST(each_missing_step_is_named) {
    static const char *const steps[] = {"(M1)", "(M3)", "(M4)", "(M5)", "(M6)", "(M7)"};
    if (_i >= 1)
        receive("OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n");
    if (_i >= 2)
        receive("GET_PARAMETER * RTSP/1.0\r\nCSeq: 2\r\nContent-Length: 3\r\n\r\na\r\n");
    if (_i >= 3)
        set("wfd_presentation_URL: " URL " none\r\n");
    if (_i >= 4)
        set("wfd_trigger_method: SETUP\r\n");
    if (_i >= 5)
        answer(2, "Session: a\r\n");
    pass(SECONDS(_i >= 4 ? 34 : 9));
    ck_assert(!status->failure.code);
    pass(SECONDS(1));
    assert_contains(failure_text(), steps[_i]);
}
END_TEST

START_TEST(slow_start_does_not_count_against_the_keep_alive) {
    trigger_setup();
    pass(SECONDS(30));
    answer(2, "Session: a;timeout=10\r\n");
    pass(SECONDS(30));
    answer(3, "");
    pass(SECONDS(14));
    ck_assert_int_eq(status->state, WFD_PLAYING);
}
END_TEST

START_TEST(chatter_cannot_hold_the_sink) {
    for (int i = 0; i < 12; i++) {
        ck_assert_int_eq(status->state, WFD_NEGOTIATING);
        receive("OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n");
        pass(SECONDS(5));
    }
    ck_assert_int_eq(status->state, WFD_ENDED);
}
END_TEST

START_TEST(refused_setup_fails) {
    trigger_setup();
    receive("RTSP/1.0 461 Unsupported Transport\r\nCSeq: 2\r\n\r\n");
    assert_contains(failure_text(), "refused SETUP (M6) with status 461");
}
END_TEST

START_TEST(refused_formats_change_nothing_and_are_blamed) {
    set("wfd_audio_codecs: AAC 00000001 00\r\nwfd_client_rtp_ports: RTP/AVP/TCP;unicast 1 0 "
        "mode=play\r\n");
    assert_contains(sent(), "303 See Other");
    ck_assert_int_eq(status->selection.audio.codec, WFD_AUDIO_NONE);
    rtsp_machine_hang_up(machine, NULL);
    assert_contains(failure_text(), "wfd_client_rtp_ports: 415");
}
END_TEST

START_TEST(idr_requests_slow_down_and_wait_out_a_pause) {
    play("Session: a\r\n");
    rtsp_machine_need_idr(machine, true, now);
    static const int gaps[] = {300, 600, 1200, 2400, 2400};
    for (unsigned i = 0; i < G_N_ELEMENTS(gaps); i++) {
        pass(MSEC(gaps[i]) - 1);
        ck_assert_uint_eq(status->idr_requests, i + 1);
        pass(1);
    }
    rtsp_machine_need_idr(machine, false, now);
    rtsp_machine_need_idr(machine, true, now);
    ck_assert_uint_eq(status->idr_requests, 6);
    set("wfd_standby\r\n");
    pass(SECONDS(20));
    ck_assert_uint_eq(status->idr_requests, 6);
    ck_assert_int_eq(status->state, WFD_STANDBY);
}
END_TEST

START_TEST(damaged_answers_do_not_slow_idr_requests_down) {
    play("Session: a\r\n");
    for (unsigned i = 0; i < 5; i++) {
        pass(MSEC(100));
        rtsp_machine_need_idr(machine, true, now);
    }
    ck_assert_uint_eq(status->idr_requests, 5);
    pass(MSEC(300));
    ck_assert_uint_eq(status->idr_requests, 6);
}
END_TEST

START_TEST(crossing_triggers_end_in_the_last_ones_state) {
    play("Session: a\r\n");
    set("wfd_trigger_method: PLAY\r\n");
    ck_assert_ptr_null(strstr(sent(), "PLAY"));
    set("wfd_trigger_method: PAUSE\r\n");
    set("wfd_trigger_method: PLAY\r\n");
    assert_contains(sent(), "PLAY " URL);
    ck_assert(!rtsp_machine_command(machine, WFD_COMMAND_STANDBY, now, NULL));
    answer(4, "");
    answer(5, "");
    ck_assert(status->state == WFD_PLAYING && !status->changing);
}
END_TEST

START_TEST(teardown_is_clean_however_it_is_taken) {
    play("Session: a\r\n");
    rtsp_machine_teardown(machine, WFD_REASON_ASKED, now);
    assert_contains(sent(), "TEARDOWN " URL);
    if (_i == 0)
        receive("RTSP/1.0 454 Session Not Found\r\nCSeq: 4\r\n\r\n");
    else if (_i == 1)
        rtsp_machine_hang_up(machine, "reset");
    else
        pass(SECONDS(2));
    ck_assert(status->state == WFD_ENDED && !status->failure.code);
}
END_TEST

static const struct {
    const char *server, *url, *teardown_url;
} teardowns[] = {
    {"GStreamer RTSP server", "rtsp://a:7236/wfd1.0/streamid=0", "rtsp://a:7236/wfd1.0"},
    {"GStreamer RTSP server", "rtsp://a/wfd1.0", "rtsp://a/wfd1.0"},
    {"stagefright/1.2 (Linux;Android 8.0.0)", URL, URL},
    {"MSMiracastSource/10.00.22621.0001", URL, URL},
};

START_TEST(only_gstreamer_gets_teardown_for_the_presentation) {
    g_autofree char *headers =
        g_strdup_printf("Session: a\r\nServer: %s\r\n", teardowns[_i].server);
    g_autofree char *url = g_strdup_printf("wfd_presentation_URL: %s none\r\n", teardowns[_i].url);
    play(headers);
    set(url);
    ck_assert(rtsp_machine_command(machine, WFD_COMMAND_PAUSE, now, NULL));
    rtsp_machine_teardown(machine, WFD_REASON_ASKED, now);
    g_autofree char *pause = g_strdup_printf("PAUSE %s RTSP/1.0", teardowns[_i].url);
    g_autofree char *teardown = g_strdup_printf("TEARDOWN %s RTSP/1.0", teardowns[_i].teardown_url);
    assert_contains(sent(), pause);
    assert_contains(sent(), teardown);
}
END_TEST

START_TEST(early_teardown_counts_only_if_the_source_leaves) {
    set("wfd_trigger_method: TEARDOWN\r\n");
    if (_i)
        play("Session: a\r\n");
    rtsp_machine_hang_up(machine, NULL);
    ck_assert((status->failure.code != FAILURE_NONE) == _i);
}
END_TEST

START_TEST(source_that_never_reads_is_dropped) {
    GString *request =
        g_string_new("GET_PARAMETER * RTSP/1.0\r\nCSeq: 1\r\nContent-Length: 3600\r\n\r\n");
    for (int i = 0; i < 200; i++)
        g_string_append(request, "wfd_video_formats\n");
    for (int i = 0; i < 100; i++)
        rtsp_machine_receive(machine, request->str, request->len, now);
    assert_contains(failure_text(), "far more than it reads");
    g_string_free(request, TRUE);
}
END_TEST

void machine_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, bytes_on_the_wire);
    tcase_add_loop_test(tests, keep_alive_expires_after_its_grace, 0, G_N_ELEMENTS(keep_alives));
    tcase_add_test(tests, packets_count_as_keep_alives);
    tcase_add_loop_test(tests, stream_outweighs_a_missing_or_refusing_answer, 0, 3);
    tcase_add_loop_test(tests, unanswered_pause_or_standby_leaves_the_cast_playing, 0, 2);
    tcase_add_test(tests, setup_needs_no_choice_of_formats);
    tcase_add_loop_test(tests, next_message_is_found_after_nonsense, 0, G_N_ELEMENTS(nonsense));
    tcase_add_loop_test(tests, hdcp_is_named_however_the_source_leaves, 0, 5);
    tcase_add_loop_test(tests, each_missing_step_is_named, 0, 6);
    tcase_add_test(tests, slow_start_does_not_count_against_the_keep_alive);
    tcase_add_test(tests, chatter_cannot_hold_the_sink);
    tcase_add_test(tests, refused_setup_fails);
    tcase_add_test(tests, refused_formats_change_nothing_and_are_blamed);
    tcase_add_test(tests, idr_requests_slow_down_and_wait_out_a_pause);
    tcase_add_test(tests, damaged_answers_do_not_slow_idr_requests_down);
    tcase_add_test(tests, crossing_triggers_end_in_the_last_ones_state);
    tcase_add_loop_test(tests, teardown_is_clean_however_it_is_taken, 0, 3);
    tcase_add_loop_test(tests, only_gstreamer_gets_teardown_for_the_presentation, 0,
                        G_N_ELEMENTS(teardowns));
    tcase_add_loop_test(tests, early_teardown_counts_only_if_the_source_leaves, 0, 2);
    tcase_add_test(tests, source_that_never_reads_is_dropped);
}
