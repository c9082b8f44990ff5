/* What several members can play together. */
#include "lib/multiroom/abilities.h"
#include "suites.h"

START_TEST(a_large_slow_screen_leaves_the_others_their_rate) {
    Abilities group = {0};
    abilities_merge(&group, &(Abilities){.profiles = 1, .screen = {1920, 1080, 60}});
    abilities_merge(&group, &(Abilities){.profiles = 1, .screen = {3840, 2160, 30}});
    ck_assert_uint_eq(group.screen.width, 3840);
    ck_assert_uint_eq(group.screen.rate, 60);
    abilities_merge(&group, &(Abilities){.profiles = 1, .screen = {800, 600, 0}});
    ck_assert_uint_eq(group.screen.rate, 0);
}
END_TEST

void abilities_tests(TCase *tests) {
    tcase_add_test(tests, a_large_slow_screen_leaves_the_others_their_rate);
}
