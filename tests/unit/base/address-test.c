/* Reading and writing host addresses with ports. */
#include "base/address.h"
#include "suites.h"

static const char *const addresses[][2] = {
    {"192.0.2.1", "192.0.2.1:7236"},
    {"192.0.2.1:8554", "192.0.2.1:8554"},
    {"2001:db8::1", "[2001:db8::1]:7236"},
    {"[2001:db8::1]:1", "[2001:db8::1]:1"},
    {"192.0.2.1:0"},
    {"192.0.2.1:65536"},
    {"192.0.2.1:"},
    {"[::1"},
    {"localhost"},
    {""},
};

START_TEST(addresses_are_read) {
    Address address;
    ck_assert(address_parse(&address, addresses[_i][0], 7236, NULL) == (addresses[_i][1] != NULL));
    g_autofree char *text = addresses[_i][1] ? address_format(&address) : NULL;
    ck_assert_pstr_eq(text, addresses[_i][1]);
}
END_TEST

void address_tests(TCase *tests) {
    tcase_add_loop_test(tests, addresses_are_read, 0, G_N_ELEMENTS(addresses));
}
