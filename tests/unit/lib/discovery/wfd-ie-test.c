/* The WFD IE, and the WPS PIN. */
#include "lib/discovery/wfd-ie.h"
#include "suites.h"

START_TEST(pin_has_its_check_digit) {
    char pin[WPS_PIN_SIZE];
    wps_pin_write(pin, 1234567);
    ck_assert_str_eq(pin, "12345670");
    /* One that wpa_supplicant made. */
    wps_pin_write(pin, 5355504);
    ck_assert_str_eq(pin, "53555045");
    wps_pin_write(pin, 0);
    ck_assert_str_eq(pin, "00000000");
}
END_TEST

START_TEST(port_is_found_among_other_subelements) {
    static const uint8_t subelements[] = {0x07, 0x00, 0x02, 0x00, 0x01, 0x00, 0x00,
                                          0x06, 0x01, 0x10, 0x21, 0x6a, 0x00, 0x32};
    ck_assert_uint_eq(wfd_ie_rtsp_port(subelements, sizeof subelements), 8554);
    for (size_t size = 0; size < sizeof subelements; size++)
        ck_assert_uint_eq(wfd_ie_rtsp_port(subelements, size), 7236);
}
END_TEST

void wfd_ie_tests(TCase *tests) {
    tcase_add_test(tests, pin_has_its_check_digit);
    tcase_add_test(tests, port_is_found_among_other_subelements);
}
