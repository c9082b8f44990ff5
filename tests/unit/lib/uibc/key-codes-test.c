/* Key codes and their characters. */
#include <linux/input-event-codes.h>

#include "lib/uibc/key-codes.h"
#include "suites.h"

START_TEST(every_printable_character_has_its_us_key) {
    for (int character = ' '; character <= '~'; character++) {
        bool shifted = false;
        uint16_t key = key_for_character((char)character, &shifted);
        ck_assert_int_eq(key_character(key, shifted), character);
    }
    bool shifted = false;
    ck_assert(key_for_character('?', &shifted) == KEY_SLASH && shifted);
    ck_assert(key_for_character('\\', &shifted) == KEY_BACKSLASH && !shifted);
    ck_assert(key_for_character('"', &shifted) == KEY_APOSTROPHE && shifted);
}

void key_codes_tests(TCase *tests) {
    tcase_add_test(tests, every_printable_character_has_its_us_key);
}
