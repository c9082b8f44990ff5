/* Positions on a rotated display. */
#include "lib/playout/placement.h"
#include "suites.h"

START_TEST(a_turned_display_maps_back) {
    static const Point turned[] = {{10, 20}, {180, 10}, {90, 180}, {20, 90}};
    const Size area = {100, 200};
    Point point = placement_turn((Point){10, 20}, area, 90 * _i);
    ck_assert(point.x == turned[_i].x && point.y == turned[_i].y);
    point = placement_turn_back(point, placement_turn_size(area, 90 * _i), 90 * _i);
    ck_assert(point.x == 10 && point.y == 20);
}

void placement_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_turned_display_maps_back, 0, 4);
}
