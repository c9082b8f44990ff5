/* Microsoft's formats. The bytes of the LAN's are those of MS-MICE, section 4. */
#include <string.h>

#include "lib/discovery/mice.h"
#include "lib/media/cursor.h"
#include "lib/media/nal.h"
#include "lib/media/rtcp.h"
#include "lib/rtsp/params.h"
#include "lib/rtsp/selection.h"
#include "sink/admission/consent.h"
#include "sink/admission/prompt-limit.h"
#include "suites.h"

#define NAME "00 001e 440075006d006d00790031002d004b006100620079006c0061006b006500"
#define PORT "02 0002 1c44"
#define ID "03 0010 91f4abe9eff5464aaee269722aed11b5"
#define PNG_16X16 "89504e470d0a1a0a 0000000d 49484452 00000010 00000010"

static GByteArray *unhex(const char *text) {
    GByteArray *bytes = g_byte_array_new();
    for (; *text; text++)
        if (*text != ' ') {
            uint8_t byte =
                (uint8_t)(g_ascii_xdigit_value(text[0]) * 16 + g_ascii_xdigit_value(text[1]));
            g_byte_array_append(bytes, &byte, 1);
            text++;
        }
    return bytes;
}

static void expect_bytes(GByteArray *taken, const char *hex) {
    g_autoptr(GByteArray) bytes = taken;
    g_autoptr(GByteArray) wanted = unhex(hex);
    ck_assert_uint_eq(bytes->len, wanted->len);
    ck_assert_mem_eq(bytes->data, wanted->data, wanted->len);
}

START_TEST(the_examples_are_read_and_written) {
    g_autoptr(GByteArray) ready = unhex("003d 01 01" NAME PORT ID);
    MiceMessage message;
    g_autoptr(GError) error = NULL;
    for (size_t size = 0; size < ready->len; size++) {
        ck_assert(mice_read(ready->data, size, &message, &error) == 0 && !error);
        ck_assert_uint_eq(size + mice_missing(ready->data, size), size < 4 ? 4 : 61);
    }
    ck_assert_uint_eq(mice_read(ready->data, ready->len, &message, &error), 61);
    ck_assert_str_eq(message.name, "Dummy1-Kabylake");
    ck_assert_uint_eq(message.rtsp_port, 7236);
    expect_bytes(mice_write(&message), "003d 01 01" NAME PORT ID);
    message.command = MICE_STOP_PROJECTION;
    expect_bytes(mice_write(&message), "0038 01 02" NAME ID);
    expect_bytes(mice_vendor_extension("Dummy1-Kabylake", NULL),
                 "000137 2001 0001 05 2002 000f 44756d6d79312d4b6162796c616b65");
    expect_bytes(mice_vendor_extension("tv", "192.0.2.7"),
                 "000137 2001 0001 05 2002 0002 7476 2005 0009 3139322e302e322e37");
}

static const struct {
    const char *bytes, *name, *error;
} announcements[] = {
    {"0012 01 01 00 0006 fffe 4100 0a00" PORT, "A\\x0a"},
    {"0013 01 01 00 0002 00d8 63 0002 0000" PORT, ""},
    {"0401 01 01", NULL, "claims 1025 bytes"},
    {"0003 01 01", NULL, "claims 3 bytes"},
    {"0009 02 01", NULL, "version 2"},
    {"003c 01 04", NULL, "encryption or a PIN"},
    {"0009 01 07", NULL, "command 7"},
    {"0009 01 01 02 0003 1c44", NULL, "past the end"},
    {"0006 01 01 02 00", NULL, "past the end"},
    {"0008 01 01 02 0001 1c", NULL, "field 2 has 1 bytes"},
    {"0009 01 01 02 0002 0000", NULL, "no RTSP port"},
};

START_TEST(odd_and_bad_announcements) {
    g_autoptr(GByteArray) bytes = unhex(announcements[_i].bytes);
    g_autoptr(GError) error = NULL;
    MiceMessage message;
    size_t size = mice_read(bytes->data, bytes->len, &message, &error);
    if (announcements[_i].name) {
        ck_assert_uint_eq(size, bytes->len);
        ck_assert_str_eq(message.name, announcements[_i].name);
    } else {
        ck_assert(size == 0 && error && strstr(error->message, announcements[_i].error));
    }
}

START_TEST(one_pest_never_uses_up_the_prompts_of_others) {
    PromptLimit limit = {0};
    const Mac pest = {"02:00:00:00:00:01"};
    unsigned prompts = 0;
    for (Usec now = SECONDS(1); now < SECONDS(3600); now += SECONDS(1)) {
        if (prompt_limit_allows(&limit, pest, now)) {
            prompt_limit_note(&limit, pest, false, now);
            prompts++;
        }
        ck_assert(prompt_limit_allows(&limit, (Mac){"02:00:00:00:00:02"}, now));
    }
    /* At 0, 15, 45, 105, 225, 465 and 945 s, and then every 960 s. */
    ck_assert_uint_eq(prompts, 9);
}

START_TEST(changing_addresses_gains_one_prompt_a_minute) {
    PromptLimit limit = {0};
    unsigned prompts = 0;
    const Mac friend = {"02:00:5e:00:53:02"};
    prompt_limit_note(&limit, friend, true, 0);
    for (unsigned second = 1; second <= 600; second++) {
        Mac host = mac_from_bytes((uint8_t[]){2, 0, 0, 0, (uint8_t)(second >> 8), (uint8_t)second});
        if (prompt_limit_allows(&limit, host, SECONDS(second))) {
            prompt_limit_note(&limit, host, false, SECONDS(second));
            prompts++;
        }
    }
    ck_assert_uint_eq(prompts, 8 + 9);
    ck_assert(prompt_limit_allows(&limit, friend, SECONDS(600)));
}

START_TEST(the_window_and_the_turn_are_for_wifi_direct) {
    const Peer caller = {{"02:00:5e:00:53:02"}, .host = "192.0.2.2"};
    const Peer phone = {caller.address};
    Consent consent = {PAIRING_MODE_PIN};
    consent_open_window(&consent, 1);
    ck_assert_int_eq(consent_request(&consent, &caller, PAIRING_BUTTON, 2), REQUEST_NEEDS_PIN);
    consent.mode = PAIRING_MODE_AUTO;
    consent_request(&consent, &caller, PAIRING_BUTTON, 3);
    ck_assert(consent.stage == CONSENT_ASKING && consent_is_for_lan(&consent));
    consent_request(&consent, &phone, PAIRING_BUTTON, 4);
    ck_assert(consent.stage == CONSENT_GRANTED && !consent_is_for_lan(&consent));
    ck_assert_int_eq(consent_request(&consent, &caller, PAIRING_BUTTON, 5), REQUEST_IGNORED);
}

static bool add(SourceCursor *cursor, const char *sequence, const char *message) {
    g_autofree char *hex = g_strconcat("8000", sequence, "00000000 00000000", message, NULL);
    g_autoptr(GByteArray) bytes = unhex(hex);
    return source_cursor_add(cursor, bytes->data, bytes->len);
}

START_TEST(the_newest_position_wins_across_the_wrap) {
    SourceCursor cursor = {0};
    ck_assert(add(&cursor, "ffff", "01 0007 0001 0002") &&
              add(&cursor, "0001", "01 0007 fffb 0100") &&
              add(&cursor, "0000", "01 0007 0003 0004"));
    ck_assert(cursor.x == -5 && cursor.y == 256);
}

START_TEST(a_shape_needs_each_of_its_bytes) {
    SourceCursor cursor = {0};
    const char *first = "02 002a 0000001c ffff 0005 0006 03 0000 0000" PNG_16X16;
    const char *last = "03 000f 0000001c ffff 0000001a ccdd";
    ck_assert(add(&cursor, "0002", last) && add(&cursor, "0000", first) &&
              add(&cursor, "0003", last));
    ck_assert_ptr_null(cursor.png);
    ck_assert(add(&cursor, "0001", "03 000f 0000001c ffff 00000018 aabb") &&
              add(&cursor, "0004", first));
    ck_assert(cursor.shapes == 1 && cursor.x == 5 && cursor.y == 6);
    expect_bytes(g_bytes_unref_to_array(g_bytes_ref(cursor.png)), PNG_16X16 "aabbccdd");

    ck_assert(add(&cursor, "0005", "02 0012 00000000 0000 0000 0000 01 0000 0000") &&
              add(&cursor, "0006", first));
    ck_assert(cursor.shapes == 2 && !cursor.png);
    source_cursor_clear(&cursor);
}

static const char *const bad_cursor_messages[] = {
    "01 0008 0001 0002",
    "04 0007 0001 0002",
    "02 0011 00000000 0001 0000 0000 03 0000 00",
    "02 0012 00080001 0001 0000 0000 03 0000 0000",
    "02 0012 00000000 0001 0000 0000 03 0000 0000",
    "02 002a 00000018 0001 0000 0000 02 0000 0000" PNG_16X16,
    "02 002a 00000018 0001 0000 0000 03 0000 0000 89504e470d0a1a0a 0000000d 49484452 00000101 "
    "00000010",
    "03 000f 00000010 0001 0000000f aabb",
    "03 000f 00000010 0001 ffffffff aabb",
};

START_TEST(bad_cursor_messages_change_no_shape) {
    SourceCursor cursor = {0};
    ck_assert(!add(&cursor, "0000", bad_cursor_messages[_i]) && cursor.shapes == 0);
    source_cursor_clear(&cursor);
}

START_TEST(a_report_is_laid_out_as_in_rfc_3550) {
    RtcpTally tally = {0};
    const uint16_t sequences[] = {65534, 65535, 2};
    /* The last is 16 ms, or 1440 ticks, later than the others. */
    const Usec arrivals[] = {0, MSEC(10), MSEC(36)};
    for (unsigned i = 0; i < 3; i++) {
        RtpPacket packet = {sequences[i], 900 * i, 0xdeadbeef};
        rtcp_tally_arrival(&tally, &packet, arrivals[i]);
        rtcp_tally_sequence(&tally, &packet, false);
    }
    RtcpFigures now = {tally.ssrc, tally.highest, tally.jitter_sixteenths / 16, 130, 12};
    expect_bytes(rtcp_write_report(&now, &(RtcpFigures){.received = 100, .lost = 2}),
                 "81c9 0007  21524110 deadbeef 40 00000c 00010002 0000005a 00000000 00000000"
                 "81ca 0004  21524110 01 08 6d69726173696e6b 0000");
}

#define NO_MODES \
    "wfd_video_formats: 00 00 02 10 00000000 00000000 00000000 00 0000 0000 00 none none\r\n"
#define RELEASE2(fields) "wfd2_video_formats: 00 " fields " 000000000000 00 0000 0000 00 00\r\n"

static const struct {
    const char *lines, *mode;
    WfdVideoCodec codec;
} choices[] = {
    /* This one is from a real Windows. */
    {RELEASE2("01 04 0080 000000000100 000000000000"), "1920x1080p60"},
    {RELEASE2("02 01 0010 000000200000 000000000000") NO_MODES, "3840x2160p60", WFD_H265},
    {RELEASE2("01 02 0080 000000000000 000200000000"), "2560x1600p60"},
    {"microsoft_video_formats: 000000000010\r\n" NO_MODES, "2160x1440p60"},
    {RELEASE2("04 01 0010 000000000100 000000000000")},
    {RELEASE2("02 02 0010 000000000100 000000000000")},
    {"microsoft_video_formats: 000000200000\r\n"},
    {"wfd_video_formats: 00 00 02 10 00080000 00000000 00000000 00 0000 0000 00 none none\r\n"},
};

START_TEST(larger_modes_are_chosen_in_any_order) {
    g_autoptr(GPtrArray) params = wfd_params_parse(choices[_i].lines);
    g_autoptr(GString) refusals = g_string_new(NULL);
    WfdSelection selection = {.takes_release2 = true};
    ck_assert_int_eq(wfd_selection_update(&selection, params, refusals), choices[_i].mode != NULL);
    g_autofree char *mode = wfd_mode_format(wfd_video_formats_best(&selection.video));
    ck_assert_str_eq(mode, choices[_i].mode ? choices[_i].mode : "0x0p0");
    ck_assert_int_eq(selection.video.codec, choices[_i].codec);
}

START_TEST(h265_pictures_are_told_apart) {
    /* A delimiter and the first slice of an IDR picture; then a later slice of a trailing one. */
    g_autoptr(GByteArray) key = unhex("00000001 4601 10 000001 2601 af");
    g_autoptr(GByteArray) rest = unhex("000001 0201 40");
    NalSummary summaries[2] = {0};
    nal_summarize(WFD_H265, &summaries[0], key->data, key->len);
    nal_summarize(WFD_H265, &summaries[1], rest->data, rest->len);
    ck_assert(summaries[0].is_key && summaries[1].has_slice && !summaries[1].is_key);
    ck_assert_int_eq(nal_opening(WFD_H265, key->data + 7, 5), NAL_UNDECIDED);
    ck_assert_int_eq(nal_opening(WFD_H265, key->data + 7, 6), NAL_NEW_PICTURE);
    ck_assert_int_eq(nal_opening(WFD_H265, rest->data, rest->len), NAL_SAME_PICTURE);
}

void windows_tests(TCase *tests) {
    tcase_add_test(tests, the_examples_are_read_and_written);
    tcase_add_loop_test(tests, odd_and_bad_announcements, 0, G_N_ELEMENTS(announcements));
    tcase_add_test(tests, one_pest_never_uses_up_the_prompts_of_others);
    tcase_add_test(tests, changing_addresses_gains_one_prompt_a_minute);
    tcase_add_test(tests, the_window_and_the_turn_are_for_wifi_direct);
    tcase_add_test(tests, the_newest_position_wins_across_the_wrap);
    tcase_add_test(tests, a_shape_needs_each_of_its_bytes);
    tcase_add_loop_test(tests, bad_cursor_messages_change_no_shape, 0,
                        G_N_ELEMENTS(bad_cursor_messages));
    tcase_add_test(tests, a_report_is_laid_out_as_in_rfc_3550);
    tcase_add_loop_test(tests, larger_modes_are_chosen_in_any_order, 0, G_N_ELEMENTS(choices));
    tcase_add_test(tests, h265_pictures_are_told_apart);
}
