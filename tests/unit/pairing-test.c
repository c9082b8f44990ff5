/* Consent, the choice of radio and channel, and the discovery elements. */
#include "link/radio.h"
#include "sink/consent.h"
#include "suites.h"

static const Peer alice = {{"02:00:00:00:00:01"}, "Alice"};
static const Peer bob = {{"02:00:00:00:00:02"}, "Bob"};

static const struct {
    PairingMode mode;
    ConsentStage for_button, for_pin;
} modes[] = {
    {PAIRING_MODE_AUTO, CONSENT_ASKING, CONSENT_PIN},
    {PAIRING_MODE_PIN, CONSENT_NONE, CONSENT_PIN},
    {PAIRING_MODE_CONFIRM, CONSENT_ASKING, CONSENT_ASKING},
    {PAIRING_MODE_OPEN, CONSENT_GRANTED, CONSENT_PIN},
};

START_TEST(only_open_mode_admits_a_stranger_unasked) {
    Consent consent = {modes[_i].mode};
    consent_request(&consent, &alice, PAIRING_BUTTON, 0);
    ck_assert_int_eq(consent.stage, modes[_i].for_button);
    consent_cancel(&consent);
    consent_request(&consent, &alice, PAIRING_PIN, 0);
    ck_assert_int_eq(consent.stage, modes[_i].for_pin);
    consent_cancel(&consent);
    ck_assert(consent_request_for_key_holder(&consent, &alice, 0));
    ck_assert_int_eq(consent.stage,
                     modes[_i].mode == PAIRING_MODE_OPEN ? CONSENT_GRANTED : CONSENT_ASKING);
}
END_TEST

START_TEST(prompt_is_not_stolen_prolonged_or_brought_straight_back) {
    Consent consent = {PAIRING_MODE_CONFIRM};
    consent_request(&consent, &alice, PAIRING_BUTTON, 0);
    ck_assert_int_eq(consent_request(&consent, &bob, PAIRING_BUTTON, 0), REQUEST_IGNORED);
    consent_request(&consent, &alice, PAIRING_BUTTON, SECONDS(29));
    ck_assert(consent_tick(&consent, SECONDS(30)));
    ck_assert_int_eq(consent_request(&consent, &alice, PAIRING_BUTTON, SECONDS(44)),
                     REQUEST_IGNORED);
    ck_assert_int_eq(consent_request(&consent, &alice, PAIRING_BUTTON, SECONDS(45)), REQUEST_TAKEN);
}
END_TEST

START_TEST(changing_method_does_not_hold_the_sink_for_ever) {
    Consent consent = {PAIRING_MODE_AUTO};
    Usec now = 0;
    for (int i = 0; !consent_tick(&consent, now); i++, now += SECONDS(10)) {
        consent_request(&consent, &alice, i % 2 ? PAIRING_PIN : PAIRING_BUTTON, now);
        ck_assert_int_le(now, SECONDS(180));
    }
    ck_assert_int_eq(consent_request(&consent, &bob, PAIRING_PIN, now), REQUEST_TAKEN);
}
END_TEST

START_TEST(lock_out_doubles_whatever_the_address) {
    Consent consent = {PAIRING_MODE_PIN};
    Usec now = 0;
    for (int lock_out = 0; lock_out < 9; lock_out++) {
        for (int try = 0; try < 3; try++) {
            ck_assert_int_eq(consent_request(&consent, try ? &alice : &bob, PAIRING_PIN, now),
                             REQUEST_TAKEN);
            consent_fail(&consent, now);
        }
        now += SECONDS(60 << MIN(lock_out, 6));
        ck_assert_int_eq(consent_request(&consent, &alice, PAIRING_PIN, now - 1),
                         REQUEST_LOCKED_OUT);
    }
}
END_TEST

START_TEST(window_is_for_one_device_and_two_minutes) {
    Consent consent = {PAIRING_MODE_PIN};
    consent_open_window(&consent, 0);
    ck_assert(!consent_is_unneeded(&consent, &alice, SECONDS(120)));
    consent_request(&consent, &alice, PAIRING_BUTTON, SECONDS(100));
    consent_fail(&consent, SECONDS(101));
    ck_assert_int_eq(consent_request(&consent, &bob, PAIRING_BUTTON, SECONDS(102)),
                     REQUEST_NEEDS_PIN);
    consent_request(&consent, &alice, PAIRING_BUTTON, SECONDS(103));
    ck_assert_int_eq(consent.stage, CONSENT_GRANTED);
    consent_succeed(&consent);
    ck_assert(!consent_offers_button(&consent, SECONDS(104)));
}
END_TEST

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

START_TEST(port_is_found_among_other_elements) {
    static const uint8_t elements[] = {0x07, 0x00, 0x02, 0x00, 0x01, 0x00, 0x00,
                                       0x06, 0x01, 0x10, 0x21, 0x6a, 0x00, 0x32};
    ck_assert_uint_eq(wfd_elements_rtsp_port(elements, sizeof elements), 8554);
    for (size_t size = 0; size < sizeof elements; size++)
        ck_assert_uint_eq(wfd_elements_rtsp_port(elements, size), 7236);
}
END_TEST

static Radio *make_radio(unsigned index, bool has_5_ghz) {
    const Channel channels[] = {{2412, true},      {2422, true},      {2437, true}, {2462, true},
                                {5180, has_5_ghz}, {5200, has_5_ghz}, {5260, false}};
    Radio *radio = radio_new(index);
    radio->has_p2p = true;
    g_snprintf(radio->station, sizeof radio->station, "wlan%u", index);
    g_array_append_vals(radio->channels, channels, G_N_ELEMENTS(channels));
    return radio;
}

static const struct {
    bool has_5_ghz, has_spare_channel;
    unsigned station, expected;
} frequencies[] = {
    {true, false, 0, 5200},   {false, false, 0, 2462},  {true, false, 2422, 2422},
    {true, false, 5260, 0},   {true, true, 2412, 5200}, {true, true, 5180, 5180},
    {true, true, 5260, 5200},
};

START_TEST(channel_is_the_stations_or_a_quiet_one) {
    g_autoptr(Radio) radio = make_radio(0, frequencies[_i].has_5_ghz);
    radio->has_spare_channel = frequencies[_i].has_spare_channel;
    radio->station_frequency = frequencies[_i].station;
    radio_note_network(radio, 2422, -60);
    radio_note_network(radio, 5180, -80);
    ck_assert_uint_eq(radio_choose_frequency(radio), frequencies[_i].expected);
}
END_TEST

START_TEST(best_adapter_is_chosen_unless_one_is_named) {
    g_autoptr(GPtrArray) radios = g_ptr_array_new_with_free_func(radio_free);
    Radio *each[4];
    for (unsigned i = 0; i < G_N_ELEMENTS(each); i++)
        g_ptr_array_add(radios, each[i] = make_radio(i, true));
    each[0]->has_p2p = false;
    each[1]->blocked = true;
    each[2]->station_frequency = 2412;
    ck_assert_ptr_eq(radio_choose(radios, "auto"), each[3]);
    each[2]->p2p_device = alice.address;
    ck_assert_ptr_eq(radio_choose(radios, "auto"), each[2]);
    ck_assert_ptr_eq(radio_choose(radios, "wlan0"), each[0]);
    ck_assert_ptr_null(radio_choose(radios, "wlan9"));
}
END_TEST

void pairing_tests(TCase *tests) {
    tcase_add_loop_test(tests, only_open_mode_admits_a_stranger_unasked, 0, G_N_ELEMENTS(modes));
    tcase_add_test(tests, prompt_is_not_stolen_prolonged_or_brought_straight_back);
    tcase_add_test(tests, changing_method_does_not_hold_the_sink_for_ever);
    tcase_add_test(tests, lock_out_doubles_whatever_the_address);
    tcase_add_test(tests, window_is_for_one_device_and_two_minutes);
    tcase_add_test(tests, pin_has_its_check_digit);
    tcase_add_test(tests, port_is_found_among_other_elements);
    tcase_add_loop_test(tests, channel_is_the_stations_or_a_quiet_one, 0,
                        G_N_ELEMENTS(frequencies));
    tcase_add_test(tests, best_adapter_is_chosen_unless_one_is_named);
}
