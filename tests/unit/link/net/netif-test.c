#include "link/net/netif.h"

#include <net/if.h>

#include "suites.h"

START_TEST(an_interface_that_has_gone_has_no_mac) {
    ck_assert_str_eq(netif_mac((int)if_nametoindex("p2p-gone-0")).text, "");
    ck_assert_str_eq(netif_mac(G_MAXINT).text, "");
}

void netif_tests(TCase *tests) {
    tcase_add_test(tests, an_interface_that_has_gone_has_no_mac);
}
