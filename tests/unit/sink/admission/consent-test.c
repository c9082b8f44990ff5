/* Consent, the choice of radio and channel, and the discovery elements. */
#include "hex.h"
#include "lib/discovery/p2p-frames.h"
#include "link/nl80211/radio.h"
#include "sink/admission/consent.h"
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
            consent_note_pin_tried(&consent, now);
            consent_cancel(&consent);
        }
        now += SECONDS(60 << MIN(lock_out, 6));
        ck_assert_int_eq(consent_request(&consent, &alice, PAIRING_PIN, now - 1),
                         REQUEST_LOCKED_OUT);
    }
}
END_TEST

static const Peer phone = {{"02:00:00:00:00:03"}, "Phone", .is_phone = true};

START_TEST(request_that_may_be_given_up_keeps_no_one_out) {
    Consent consent = {PAIRING_MODE_OPEN};
    consent_request(&consent, &alice, _i ? PAIRING_PIN : PAIRING_BUTTON, 0);
    ck_assert_int_eq(consent_request(&consent, &bob, PAIRING_PIN, SECONDS(29)), REQUEST_IGNORED);
    ck_assert(!consent_tick(&consent, SECONDS(30)));
    ck_assert_int_eq(consent_request(&consent, &bob, PAIRING_PIN, SECONDS(30)), REQUEST_TAKEN);
    ck_assert_str_eq(consent.peer.name, "Bob");
    ck_assert_int_eq(consent_time_to_type(&consent, SECONDS(30)), SECONDS(60));
}
END_TEST

START_TEST(phone_has_its_own_30_seconds_from_each_tap) {
    Consent consent = {PAIRING_MODE_AUTO};
    consent_request(&consent, &phone, PAIRING_PIN, 0);
    ck_assert_int_eq(consent_time_to_type(&consent, SECONDS(10)), SECONDS(20));
    unsigned serial = consent.serial;
    consent_request(&consent, &phone, PAIRING_PIN, SECONDS(10));
    ck_assert(consent.serial == serial && !consent_tick(&consent, SECONDS(39)));
    ck_assert(consent_tick(&consent, SECONDS(40)));
    ck_assert_int_eq(consent_request(&consent, &phone, PAIRING_PIN, SECONDS(40)), REQUEST_TAKEN);
}
END_TEST

START_TEST(run_counts_however_it_ends) {
    Consent consent = {PAIRING_MODE_AUTO};
    for (int try = 0; try < 3; try++) {
        Usec now = SECONDS(25) * try;
        ck_assert_int_eq(consent_request(&consent, &alice, PAIRING_PIN, now), REQUEST_TAKEN);
        consent_note_pin_tried(&consent, now);
        if (_i == 0)
            ck_assert(consent_tick(&consent, now + SECONDS(20)));
        else if (_i == 1)
            consent_request(&consent, &alice, PAIRING_BUTTON, now);
        else
            consent_request(&consent, &bob, PAIRING_BUTTON, now + SECONDS(20));
        consent_cancel(&consent);
    }
    ck_assert_int_eq(consent_request(&consent, &bob, PAIRING_PIN, SECONDS(75)), REQUEST_LOCKED_OUT);
}
END_TEST

START_TEST(right_pin_at_the_third_try_locks_no_one_out) {
    Consent consent = {PAIRING_MODE_PIN};
    for (int try = 0; try < 3; try++) {
        consent_cancel(&consent);
        consent_request(&consent, &alice, PAIRING_PIN, 0);
        consent_note_pin_tried(&consent, 0);
    }
    consent_succeed(&consent);
    ck_assert_int_eq(consent_request(&consent, &bob, PAIRING_PIN, 0), REQUEST_TAKEN);
}
END_TEST

START_TEST(window_is_for_one_device_and_two_minutes) {
    Consent consent = {PAIRING_MODE_PIN};
    consent_open_window(&consent, 0);
    ck_assert(!consent_is_unneeded(&consent, &alice, SECONDS(120)));
    consent_request(&consent, &alice, PAIRING_BUTTON, SECONDS(100));
    consent_cancel(&consent);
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
    ck_assert_uint_eq(wfd_ie_rtsp_port(elements, sizeof elements), 8554);
    for (size_t size = 0; size < sizeof elements; size++)
        ck_assert_uint_eq(wfd_ie_rtsp_port(elements, size), 7236);
}
END_TEST

/* Laid out as wpa_supplicant's p2p_build_invitation_resp writes it. */
#define ACTION \
    "d0 00 00 00 42 00 00 00 01 00 42 00 00 00 00 00 42 00 00 00 00 00 00 00 04 09 50 6f 9a 09 "

START_TEST(invitation_response_is_read) {
    g_autoptr(GByteArray) as_go = hex_to_bytes(
        ACTION "04 01 dd 1e 50 6f 9a 09 00 01 00 00 05 02 00 00 00 11 05 00 58 58 04 73 24 "
               "07 06 00 46 00 00 00 00 00");
    g_autoptr(GByteArray) unknown = hex_to_bytes(ACTION "04 01 dd 08 50 6f 9a 09 00 01 00 08");
    g_autoptr(GByteArray) negotiation = hex_to_bytes(ACTION "01 01 dd 08 50 6f 9a 09 00 01 00 00");
    InvitationResponse response;
    ck_assert(p2p_read_invitation_response(as_go->data, as_go->len, &response));
    ck_assert_str_eq(response.peer.text, "42:00:00:00:01:00");
    ck_assert_str_eq(response.bssid.text, "46:00:00:00:00:00");
    ck_assert(response.status == 0 && response.frequency == 5180);
    ck_assert(p2p_read_invitation_response(unknown->data, unknown->len, &response));
    ck_assert(response.status == 8 && !response.bssid.text[0] && response.frequency == 0);
    ck_assert(!p2p_read_invitation_response(negotiation->data, negotiation->len, &response));
    for (size_t size = 0; size < as_go->len; size++) {
        g_autofree uint8_t *cut = g_memdup2(as_go->data, size);
        ck_assert(!p2p_read_invitation_response(cut, size, &response));
    }
}
END_TEST

/* EAPOL, EAP and the expanded type of Wi-Fi Simple Configuration. */
#define WSC(code) "02 00 00 18 " code " 07 00 18 fe 00 37 2a 00 00 00 01 "

static const struct {
    const char *bytes;
    WpsMessage message;
} wps_messages[] = {
    {WSC("01") "01 00", WPS_MESSAGE_START},
    {WSC("01") "04 00 10 4a 00 01 10 10 22 00 01 08", WPS_MESSAGE_M4},
    {WSC("01") "04 02 00 0a 10 4a 00 01 10 10 22 00 01 08", WPS_MESSAGE_M4},
    {WSC("01") "04 00 10 4a 00 01 10 10 22 00 01 05", WPS_MESSAGE_M2},
    {WSC("01") "04 00 10 4a 00 01 10 10 22 00 01 06", WPS_MESSAGE_OTHER},
    {WSC("01") "04 00 10 4a 00 01 10 10 22 00 01 0c", WPS_MESSAGE_M8},
    {WSC("02") "04 00 10 4a 00 01 10 10 22 00 01 08", WPS_MESSAGE_OTHER},
    {WSC("01") "04 00 10 4a 00 01 10 10 22 00 01", WPS_MESSAGE_OTHER},
};

START_TEST(registrars_messages_are_told_apart) {
    g_autoptr(GByteArray) bytes = hex_to_bytes(wps_messages[_i].bytes);
    ck_assert_int_eq(wps_read_message(bytes->data, bytes->len), wps_messages[_i].message);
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
    tcase_add_loop_test(tests, request_that_may_be_given_up_keeps_no_one_out, 0, 2);
    tcase_add_test(tests, phone_has_its_own_30_seconds_from_each_tap);
    tcase_add_loop_test(tests, run_counts_however_it_ends, 0, 3);
    tcase_add_test(tests, right_pin_at_the_third_try_locks_no_one_out);
    tcase_add_test(tests, window_is_for_one_device_and_two_minutes);
    tcase_add_test(tests, pin_has_its_check_digit);
    tcase_add_test(tests, port_is_found_among_other_elements);
    tcase_add_loop_test(tests, channel_is_the_stations_or_a_quiet_one, 0,
                        G_N_ELEMENTS(frequencies));
    tcase_add_test(tests, invitation_response_is_read);
    tcase_add_loop_test(tests, registrars_messages_are_told_apart, 0, G_N_ELEMENTS(wps_messages));
    tcase_add_test(tests, best_adapter_is_chosen_unless_one_is_named);
}
