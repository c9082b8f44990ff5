/* When black bars are accepted, and when they are given up. */
#include <string.h>

#include "lib/playout/cropping.h"
#include "suites.h"

#define WIDTH 1280
#define HEIGHT 720

static uint8_t pixels[HEIGHT][WIDTH + 32];

static void light(unsigned left, unsigned top, unsigned width, unsigned height) {
    for (unsigned y = top; y < top + height; y++)
        memset(&pixels[y][left], 200, width);
}

static void show_only(unsigned left, unsigned top, unsigned width, unsigned height) {
    for (unsigned y = 0; y < HEIGHT; y++)
        memset(pixels[y], 16 + (int)y % 9, WIDTH);
    light(left, top, width, height);
}

static Margins expect(Margins before, unsigned sides, unsigned ends) {
    Margins bars =
        cropping_find_bars(&(Luma){&pixels[0][0], sizeof pixels[0], WIDTH, HEIGHT}, before);
    ck_assert_uint_eq(bars.sides, sides);
    ck_assert_uint_eq(bars.ends, ends);
    return bars;
}

START_TEST(a_phone_is_followed_as_it_turns) {
    show_only(477, 0, 326, HEIGHT);
    Margins bars = expect((Margins){0}, 476, 0);
    show_only(0, 72, WIDTH, 576);
    bars = expect(bars, 0, 72);
    show_only(0, 0, WIDTH, HEIGHT);
    expect(bars, 0, 0);
}

START_TEST(a_dark_app_keeps_the_bars_as_they_were) {
    show_only(600, 100, 80, 200);
    expect((Margins){476, 0}, 476, 0);
    show_only(0, 0, 0, 0);
    expect((Margins){476, 0}, 476, 0);
}

START_TEST(a_dark_scene_is_no_bar) {
    show_only(0, 0, 0, 0);
    expect((Margins){0}, 0, 0);
    show_only(440, 260, 400, 200);
    expect((Margins){0}, 0, 0);
    show_only(200, 0, 400, HEIGHT);
    expect((Margins){0}, 0, 0);
}

START_TEST(what_lights_up_in_a_bar_is_not_hidden) {
    show_only(477, 0, 326, HEIGHT);
    light(1200, 300, 16, 16);
    expect((Margins){476, 0}, 0, 0);
}

START_TEST(filling_cuts_the_longer_way) {
    Margins wide = cropping_fill(1920, 1080, 16.0 / 9, 4.0 / 3);
    Margins narrow = cropping_fill(720, 480, 4.0 / 3, 16.0 / 9);
    ck_assert(wide.sides == 240 && wide.ends == 0 && narrow.sides == 0 && narrow.ends == 60);
}

void cropping_tests(TCase *tests) {
    tcase_add_test(tests, a_phone_is_followed_as_it_turns);
    tcase_add_test(tests, a_dark_app_keeps_the_bars_as_they_were);
    tcase_add_test(tests, a_dark_scene_is_no_bar);
    tcase_add_test(tests, what_lights_up_in_a_bar_is_not_hidden);
    tcase_add_test(tests, filling_cuts_the_longer_way);
}
