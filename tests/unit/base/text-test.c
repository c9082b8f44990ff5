/* Cleaning and truncating the text that peers send. */
#include "base/text.h"
#include "suites.h"

static const char *const cleaned[][2] = {
    {"Zoë's \"TV\" <b>", "Zoë's \"TV\" <b>"},
    {"a\nb\x1b[0m\x7f", "a\\x0ab\\x1b[0m\\x7f"},
    {"\xc2\x9b", "\\xc2\\x9b"},                   /* the one-character escape */
    {"\xe2\x80\xae", "\\xe2\\x80\\xae"},          /* right-to-left override */
    {"\xc0\x80\xe2\x82", "\\xc0\\x80\\xe2\\x82"}, /* overlong, then cut short */
    {"\xed\xa0\x80", "\\xed\\xa0\\x80"},          /* a surrogate */
    {"1234567890123456789é", "1234567890123456789…"},
};

START_TEST(text_is_cleaned) {
    g_autofree char *clean = text_clean(cleaned[_i][0], 20);
    ck_assert_str_eq(clean, cleaned[_i][1]);
}
END_TEST

START_TEST(truncation_keeps_characters_whole) {
    char text[] = "aé€";
    text_truncate(text, 5);
    ck_assert_str_eq(text, "aé");
}
END_TEST

void text_tests(TCase *tests) {
    tcase_add_loop_test(tests, text_is_cleaned, 0, G_N_ELEMENTS(cleaned));
    tcase_add_test(tests, truncation_keeps_characters_whole);
}
