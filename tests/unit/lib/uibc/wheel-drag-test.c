/* Scrolling as the drag of a finger. */
#include <math.h>

#include "lib/uibc/wheel-drag.h"
#include "suites.h"

static const Size video = {1280, 720};

/* As Android sees it: no drag is so short as to be a tap, and none ends in a fling. */
START_TEST(drags_add_up_to_the_scroll_and_none_is_a_tap) {
    g_autoptr(GRand) dice = g_rand_new_with_seed(_i);
    WheelDrag drag = {0};
    InputEvent last = {0};
    double wanted = 0;
    double gone = 0;
    double start = 0;
    double farthest = 0;
    Usec moved_at = 0;
    for (Usec now = SECONDS(1); now < SECONDS(60); now += MSEC(1)) {
        if (now < SECONDS(40) && g_rand_int_range(dice, 0, 150) == 0) {
            InputEvent scroll = {.type = _i % 2 ? INPUT_WHEEL : INPUT_SCROLL,
                                 .code = INPUT_VERTICAL,
                                 .x = 0.5,
                                 .y = g_rand_double(dice),
                                 .value = _i % 2 ? g_rand_int_range(dice, -3, 4)
                                                 : g_rand_int_range(dice, -30, 60)};
            scroll.device = (unsigned)g_rand_int_range(dice, 0, 3);
            double before = drag.left[INPUT_VERTICAL];
            wheel_drag_add(&drag, &scroll, video);
            if (drag.left[INPUT_VERTICAL] != before)
                wanted += scroll.value * (_i % 2 ? 0.1 : 1 / video.height);
        }
        InputEvent finger;
        if (!wheel_drag_step(&drag, now, &finger))
            continue;
        ck_assert(finger.x == 0.5 && finger.y > 0 && finger.y < 1);
        ck_assert(!last.down || finger.device == last.device);
        if (finger.type == INPUT_TOUCH_MOTION) {
            gone += last.y - finger.y;
            farthest = fmax(farthest, fabs(finger.y - start));
            moved_at = now;
        } else if (finger.down) {
            start = finger.y;
            farthest = 0;
        } else {
            ck_assert(farthest > 0.049 && now - moved_at > MSEC(40));
        }
        last = finger;
    }
    ck_assert(!last.down && wanted != 0 && fabs(gone - wanted) < 0.05);
}
END_TEST

START_TEST(a_press_lifts_the_finger_first) {
    WheelDrag drag = {0};
    InputEvent finger;
    wheel_drag_add(&drag, &(InputEvent){.type = INPUT_WHEEL, .value = 5}, video);
    ck_assert(wheel_drag_step(&drag, SECONDS(1), &finger) && finger.down);
    ck_assert(!wheel_drag_give_way(&drag, &(InputEvent){.type = INPUT_MOTION}, &finger));
    ck_assert(
        wheel_drag_give_way(&drag, &(InputEvent){.type = INPUT_BUTTON, BTN_LEFT, true}, &finger));
    ck_assert(finger.type == INPUT_TOUCH && !finger.down &&
              wheel_drag_deadline(&drag) == USEC_NEVER);
}
END_TEST

void wheel_drag_tests(TCase *tests) {
    tcase_add_loop_test(tests, drags_add_up_to_the_scroll_and_none_is_a_tap, 0, 8);
    tcase_add_test(tests, a_press_lifts_the_finger_first);
}
