/* From input events to UIBC messages. */
#include <math.h>
#include <string.h>

#include "hex.h"
#include "lib/uibc/key-codes.h"
#include "lib/uibc/translator.h"
#include "suites.h"

#define EVERY_GENERIC "generic_cap_list=Keyboard, Mouse, SingleTouch, MultiTouch, Gesture;"
#define EVERY_HID \
    "hidc_cap_list=Keyboard/USB, Mouse/USB, SingleTouch/USB, MultiTouch/USB, Joystick/USB, " \
    "RemoteControl/USB"
/* The middle of a pixel of 1000x1000. */
#define AT(column, row) .x = ((column) + 0.5) / 1000, .y = ((row) + 0.5) / 1000
#define ADD(...) translator_add(translator, &(InputEvent){.type = __VA_ARGS__})

static UibcWriter writer;
static Translator *translator;

static void start(const char *selection, bool relative_mouse) {
    writer = (UibcWriter){.bytes = g_byte_array_new(), .batches = false, .stamp = UIBC_NO_STAMP};
    translator = translator_new(&writer);
    translator_set_terms(translator,
                         &(TranslatorTerms){.selected = uibc_capability_parse(selection),
                                            .width = 1000,
                                            .height = 1000,
                                            .style = {.relative_mouse = relative_mouse}});
    translator_describe(translator, ~0U);
    g_byte_array_set_size(writer.bytes, 0);
}

static void stop(void) {
    if (translator)
        g_byte_array_unref(writer.bytes);
    g_clear_pointer(&translator, translator_free);
}

/* The packets since the last call, without their headers, and with " | " between them. */
static void assert_sent(const char *expected) {
    g_autoptr(GString) text = g_string_new(NULL);
    for (size_t at = 0; at < writer.bytes->len; at += uibc_packet_size(writer.bytes->data + at)) {
        const uint8_t *packet = writer.bytes->data + at;
        g_autofree char *hex =
            hex_of_bytes(packet + UIBC_HEADER_SIZE, uibc_packet_size(packet) - UIBC_HEADER_SIZE);
        g_string_append_printf(text, "%s%s", at ? " | " : "", hex);
    }
    g_byte_array_set_size(writer.bytes, 0);
    ck_assert_str_eq(text->str, expected);
}

START_TEST(hidc_takes_keys_and_mouse_and_generic_takes_fingers) {
    start(EVERY_GENERIC EVERY_HID, false);
    ADD(INPUT_KEY, KEY_RIGHTALT, true);
    ADD(INPUT_KEY, KEY_A, true, 'a');
    assert_sent(
        "01 00 00 00 08 40 00 00 00 00 00 00 00 00 | 01 00 00 00 08 40 00 04 00 00 00 00 00 00");
    ADD(INPUT_BUTTON, BTN_EXTRA, true, .x = 0.5, .y = 1);
    ADD(INPUT_WHEEL, INPUT_VERTICAL, .x = 0.5, .y = 1, .value = 2);
    ADD(INPUT_SCROLL, INPUT_HORIZONTAL, .x = 0.5, .y = 1, .value = 10);
    ADD(INPUT_SCROLL, INPUT_HORIZONTAL, .x = 0.5, .y = 1, .value = 10);
    assert_sent("01 01 00 00 07 10 00 40 FF 7F 00 00 | 01 01 00 00 07 10 00 40 FF 7F FE 00 | "
                "01 01 00 00 07 10 00 40 FF 7F 00 01");
    ADD(INPUT_KEY, KEY_VOLUMEUP, true);
    ADD(INPUT_TOUCH, 77, true, AT(1, 2));
    assert_sent("01 07 00 00 04 E9 00 00 00 00 | 00 00 06 01 00 00 01 00 02 00");
    ADD(INPUT_KEY, BTN_EAST, true);
    ADD(INPUT_KEY, BTN_DPAD_LEFT, true);
    assert_sent("01 04 00 00 0F 02 00 00 00 00 00 00 00 00 00 00 00 00 00 08 | "
                "01 04 00 00 0F 02 00 00 00 00 00 00 00 00 00 00 00 00 00 06");

    ADD(INPUT_RELEASE);
    assert_sent("01 00 00 00 08 00 00 00 00 00 00 00 00 00 | 01 07 00 00 04 00 00 00 00 00 | "
                "01 04 00 00 0F 00 00 00 00 00 00 00 00 00 00 00 00 00 00 08 | "
                "01 00 06 01 00 00 01 00 02 00 | 01 01 00 00 07 00 00 40 FF 7F 00 00");
    ADD(INPUT_RELEASE);
    ADD(INPUT_KEY, KEY_A, false);
    assert_sent("");
}

START_TEST(ten_fingers_keep_their_ids) {
    start(EVERY_GENERIC, false);
    for (unsigned finger = 0; finger < 11; finger++)
        ADD(INPUT_TOUCH, 500 + finger, true, AT(finger, 0));
    ck_assert_uint_eq(writer.bytes->len, 10 * 14);
    g_byte_array_set_size(writer.bytes, 0);
    ADD(INPUT_TOUCH_MOTION, 510, AT(5, 5));
    assert_sent("");
    for (unsigned finger = 0; finger < 11; finger++)
        if (finger != 1 && finger != 9)
            ADD(INPUT_TOUCH, 500 + finger, false);
    g_byte_array_set_size(writer.bytes, 0);
    ADD(INPUT_TOUCH_MOTION, 509, .x = 7, .y = -3);
    ADD(INPUT_TOUCH, 600, true, AT(4, 4));
    assert_sent("02 00 0B 02 01 00 01 00 00 09 03 E7 00 00 | 00 00 06 01 00 00 04 00 04 00");
}

START_TEST(a_key_goes_up_as_the_character_that_went_down) {
    start(EVERY_GENERIC, false);
    ADD(INPUT_KEY, KEY_LEFTSHIFT, true);
    ADD(INPUT_KEY, KEY_Y, true, 'Z');
    ADD(INPUT_KEY, KEY_LEFTSHIFT, false);
    ADD(INPUT_KEY, KEY_Y, false, 'z');
    ADD(INPUT_KEY, KEY_SEMICOLON, true, 0xf6);
    ADD(INPUT_KEY, KEY_E, true, 0x20ac);
    ADD(INPUT_KEY, KEY_RIGHTCTRL, true);
    ADD(INPUT_KEY, KEY_C, true, 'c');
    assert_sent("03 00 05 00 00 5A 00 00 | 04 00 05 00 00 5A 00 00 | 03 00 05 00 00 F6 00 00 | 03 "
                "00 05 00 00 03 00 00");
    ck_assert_uint_eq(translator_count_characters_left_out(translator), 1);
}

START_TEST(small_gestures_add_up) {
    start(EVERY_GENERIC, false);
    for (int i = 0; i < 1000; i++) {
        ADD(INPUT_ZOOM, .value = 1.001);
        ADD(INPUT_ROTATE, .value = -0.001);
    }
    double factor = 1;
    int turn = 0;
    for (const uint8_t *at = writer.bytes->data; at < writer.bytes->data + writer.bytes->len;
         at += at[3]) {
        factor *= at[4] == UIBC_ZOOM ? at[11] + at[12] / 256.0 : 1;
        turn += at[4] == UIBC_ROTATE ? (int8_t)at[7] * 256 + at[8] : 0;
    }
    ck_assert_double_eq_tol(factor, pow(1.001, 1000), 0.01);
    ck_assert_double_eq_tol(turn, -256, 1.5);
}

START_TEST(a_finger_stands_in_for_the_mouse_that_windows_selects) {
    start("hidc_cap_list=Keyboard/USB, Mouse/USB", false);
    ADD(INPUT_TOUCH, 1, true, .x = 0.25, .y = 0.25);
    ADD(INPUT_TOUCH, 2, true, .x = 0.5, .y = 0.5);
    ADD(INPUT_ZOOM, .value = 2);
    ADD(INPUT_KEY, BTN_SOUTH, true);
    ADD(INPUT_TOUCH, 1, false);
    ADD(INPUT_KEY, KEY_MUTE, true);
    assert_sent("01 01 00 00 07 01 00 20 00 20 00 00 | 01 01 00 00 07 00 00 20 00 20 00 00 | "
                "01 00 00 00 08 00 00 7F 00 00 00 00 00 00");
}

START_TEST(a_relative_mouse_sends_steps_and_stands_in_for_no_finger) {
    start("hidc_cap_list=Mouse/BT", true);
    ADD(INPUT_MOTION, AT(10, 10));
    ADD(INPUT_MOTION, AT(13, 8));
    ADD(INPUT_TOUCH, 1, true, AT(500, 500));
    assert_sent("02 01 00 00 07 00 00 00 00 00 00 00 | 02 01 00 00 07 00 03 00 FE FF 00 00");
}

START_TEST(a_new_selection_first_releases_by_the_old_way) {
    start("hidc_cap_list=SingleTouch/USB", false);
    ADD(INPUT_BUTTON, BTN_LEFT, true, .x = 0.5, .y = 0.25);
    translator_set_terms(translator,
                         &(TranslatorTerms){.selected = uibc_capability_parse(EVERY_GENERIC),
                                            .width = 1000,
                                            .height = 1000});
    ADD(INPUT_BUTTON, BTN_LEFT, false);
    assert_sent(
        "01 02 00 00 08 01 01 00 00 40 00 20 01 00 | 01 02 00 00 08 01 00 00 00 40 00 20 01 00");
}

START_TEST(a_new_connection_gets_the_last_releases_again) {
    start(EVERY_GENERIC, false);
    ADD(INPUT_KEY, KEY_A, true, 'a');
    ADD(INPUT_KEY, KEY_A, false);
    ADD(INPUT_TOUCH, 1, true, AT(1, 2));
    translator_release(translator);
    g_byte_array_set_size(writer.bytes, 0);
    translator_start_over(translator);
    assert_sent("04 00 05 00 00 61 00 00 | 01 00 06 01 00 00 01 00 02 00");
}

/* Follows what a source would take to be held, whatever nonsense a player says. */
START_TEST(nothing_is_held_after_a_release) {
    static const char *const selections[] = {
        EVERY_GENERIC, EVERY_HID, EVERY_GENERIC EVERY_HID,
        "generic_cap_list=Mouse;hidc_cap_list=SingleTouch/USB"};
    static const double values[] = {0, 0.3, 1, -2, 1e300, INFINITY, NAN};
    g_autoptr(GRand) dice = g_rand_new_with_seed(_i);
    start(selections[_i % 4], _i % 3 == 0);
    for (int i = 0; i < 5000; i++) {
        uint32_t code = g_rand_int(dice) >> g_rand_int_range(dice, 0, 10) * 3 % 32;
        ADD(g_rand_int_range(dice, 0, INPUT_RELEASE), i % 2 ? code % 0x230 : code,
            g_rand_boolean(dice), g_rand_int_range(dice, 0, 200), values[i % 7], values[i / 7 % 7],
            values[i / 49 % 7]);
    }
    translator_release(translator);

    int balance = 0;
    bool held[UIBC_DEVICES] = {0};
    g_autoptr(GArray) messages = g_array_new(FALSE, FALSE, sizeof(UibcMessage));
    for (const uint8_t *at = writer.bytes->data; at < writer.bytes->data + writer.bytes->len;
         at += uibc_packet_size(at))
        ck_assert(uibc_packet_parse(at, uibc_packet_size(at), &(int){0}, messages, NULL));
    for (unsigned i = 0; i < messages->len; i++) {
        const UibcMessage *message = &g_array_index(messages, UibcMessage, i);
        uint8_t type = message->type;
        if (message->category == UIBC_GENERIC) {
            balance += (type == UIBC_DOWN || type == UIBC_KEY_DOWN) -
                       (type == UIBC_UP || type == UIBC_KEY_UP);
            continue;
        }
        bool is_screen = UIBC_BIT(type) & UIBC_TOUCH_SCREEN;
        size_t end =
            type == UIBC_MOUSE ? 1 : message->hid.size - (is_screen || type == UIBC_JOYSTICK);
        held[type] = false;
        for (size_t at = is_screen; at < end; at += is_screen ? 6 : 1)
            held[type] |= message->hid.data[at];
    }
    ck_assert(messages->len > 500 && balance == 0 && !memchr(held, true, sizeof held));
}

START_TEST(a_sixth_finger_is_left_out_where_five_are_the_limit) {
    start(EVERY_GENERIC, false);
    translator_set_terms(translator,
                         &(TranslatorTerms){.selected = uibc_capability_parse(EVERY_GENERIC),
                                            .width = 1000,
                                            .height = 1000,
                                            .has_five_contacts = _i});
    for (uint32_t finger = 0; finger < 12; finger++)
        ADD(INPUT_TOUCH, finger, true, AT(1, 1));
    const unsigned size_of_a_press = 14;
    ck_assert_uint_eq(writer.bytes->len / size_of_a_press, _i ? 5 : 10);
}
END_TEST

START_TEST(pixels_are_scaled_to_the_negotiated_size) {
    start(EVERY_GENERIC, false);
    ADD(INPUT_SCROLL, INPUT_VERTICAL, .value = 30, .span = 2000);
    ADD(INPUT_SCROLL, INPUT_HORIZONTAL, .value = -30, .span = 500);
    ADD(INPUT_SCROLL, INPUT_VERTICAL, .value = 30);
    assert_sent("06 00 02 00 0F 00 | 07 00 02 20 3C 00 | 06 00 02 00 1E 00");
}
END_TEST

START_TEST(only_a_generic_mouse_hovers) {
    start(_i ? "generic_cap_list=Mouse, SingleTouch" : "generic_cap_list=SingleTouch", false);
    ADD(INPUT_MOTION, AT(1, 2));
    assert_sent(_i ? "02 00 06 01 00 00 01 00 02 00" : "");
    ADD(INPUT_TOUCH, 1, true, AT(3, 4));
    ADD(INPUT_MOTION, AT(5, 6));
    assert_sent("00 00 06 01 00 00 03 00 04 00");
}
END_TEST

void translator_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, NULL, stop);
    tcase_add_test(tests, hidc_takes_keys_and_mouse_and_generic_takes_fingers);
    tcase_add_test(tests, ten_fingers_keep_their_ids);
    tcase_add_test(tests, a_key_goes_up_as_the_character_that_went_down);
    tcase_add_test(tests, small_gestures_add_up);
    tcase_add_test(tests, pixels_are_scaled_to_the_negotiated_size);
    tcase_add_loop_test(tests, only_a_generic_mouse_hovers, 0, 2);
    tcase_add_test(tests, a_finger_stands_in_for_the_mouse_that_windows_selects);
    tcase_add_test(tests, a_relative_mouse_sends_steps_and_stands_in_for_no_finger);
    tcase_add_test(tests, a_new_selection_first_releases_by_the_old_way);
    tcase_add_test(tests, a_new_connection_gets_the_last_releases_again);
    tcase_add_loop_test(tests, nothing_is_held_after_a_release, 0, 12);
    tcase_add_loop_test(tests, a_sixth_finger_is_left_out_where_five_are_the_limit, 0, 2);
}
