/* The value of wfd_uibc_capability. */
#include <glib.h>

#include "lib/uibc/capability.h"
#include "suites.h"

#define WINDOWS_M4 \
    "input_category_list=HIDC;generic_cap_list=none;hidc_cap_list=Keyboard/USB, " \
    "Mouse/USB;port=50000"

START_TEST(capabilities_are_read_loosely_and_written_strictly) {
    static const char *const cases[][2] = {
        {WINDOWS_M4, WINDOWS_M4},
        {" port = 50000 ;hidc_cap_list=mouse/usb,KEYBOARD / USB;input_category_list=hidc",
         WINDOWS_M4},
        {"input_category_list=HIDC;generic_cap_list=Mouse;hidc_cap_list=Keyboard/BT, Keyboard/USB, "
         "Hat/USB, "
         "Mouse/USB, Mouse/BT, Camera/No-SP;port=50000",
         WINDOWS_M4},
        {"generic_cap_list=SingleTouch;hidc_cap_list=Joystick/Wi-Fi;port=65536",
         "input_category_list=GENERIC, "
         "HIDC;generic_cap_list=SingleTouch;hidc_cap_list=Joystick/Wi-Fi;port=none"},
        {"none", "none"},
        {"input_category_list=none;generic_cap_list=Mouse;=;,;port", "none"},
    };
    UibcCapability capability = uibc_capability_parse(cases[_i][0]);
    g_autofree char *text = uibc_capability_format(&capability);
    ck_assert_str_eq(text, cases[_i][1]);
}

void capability_tests(TCase *tests) {
    tcase_add_loop_test(tests, capabilities_are_read_loosely_and_written_strictly, 0, 6);
}
