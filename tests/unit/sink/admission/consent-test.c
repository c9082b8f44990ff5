/* Who may pair, by which WPS method and for how long, and the lock-out after wrong PINs. */
#include "sink/admission/consent.h"
#include "suites.h"

static const Peer alice = {.address = {"02:00:00:00:00:01"}, .name = "Alice"};
static const Peer bob = {.address = {"02:00:00:00:00:02"}, .name = "Bob"};

static const struct {
    PairingMode mode;
    ConsentStage for_button, for_pin;
} modes[] = {
    {PAIRING_MODE_AUTO, CONSENT_ASKING, CONSENT_PIN},
    {PAIRING_MODE_PIN, CONSENT_NONE, CONSENT_PIN},
    {PAIRING_MODE_CONFIRM, CONSENT_ASKING, CONSENT_ASKING},
    {PAIRING_MODE_OPEN, CONSENT_GRANTED, CONSENT_PIN},
};

START_TEST(only_open_mode_admits_an_unknown_peer_unasked) {
    Consent consent = {.mode = modes[_i].mode};
    consent_request(&consent, &alice, PAIRING_BUTTON, 0);
    ck_assert_int_eq(consent.stage, modes[_i].for_button);
    consent_cancel(&consent);
    consent_request(&consent, &alice, PAIRING_PIN, 0);
    ck_assert_int_eq(consent.stage, modes[_i].for_pin);
    consent_cancel(&consent);
    ck_assert(consent_request_for_credential_holder(&consent, &alice, 0));
    ck_assert_int_eq(consent.stage,
                     modes[_i].mode == PAIRING_MODE_OPEN ? CONSENT_GRANTED : CONSENT_ASKING);
}
END_TEST

START_TEST(prompt_is_not_stolen_prolonged_or_brought_straight_back) {
    Consent consent = {.mode = PAIRING_MODE_CONFIRM};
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
    Consent consent = {.mode = PAIRING_MODE_AUTO};
    Usec now = 0;
    for (int i = 0; !consent_tick(&consent, now); i++, now += SECONDS(10)) {
        consent_request(&consent, &alice, i % 2 ? PAIRING_PIN : PAIRING_BUTTON, now);
        ck_assert_int_le(now, SECONDS(180));
    }
    ck_assert_int_eq(consent_request(&consent, &bob, PAIRING_PIN, now), REQUEST_TAKEN);
}
END_TEST

START_TEST(lock_out_doubles_whatever_the_address) {
    Consent consent = {.mode = PAIRING_MODE_PIN};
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

static const Peer phone = {
    .address = {"02:00:00:00:00:03"}, .name = "Phone", .category = DEVICE_TELEPHONE};

START_TEST(request_that_may_be_given_up_keeps_no_one_out) {
    Consent consent = {.mode = PAIRING_MODE_OPEN};
    consent_request(&consent, &alice, _i ? PAIRING_PIN : PAIRING_BUTTON, 0);
    ck_assert_int_eq(consent_request(&consent, &bob, PAIRING_PIN, SECONDS(29)), REQUEST_IGNORED);
    ck_assert(!consent_tick(&consent, SECONDS(30)));
    ck_assert_int_eq(consent_request(&consent, &bob, PAIRING_PIN, SECONDS(30)), REQUEST_TAKEN);
    ck_assert_str_eq(consent.peer.name, "Bob");
    ck_assert_int_eq(consent_time_to_type(&consent, SECONDS(30)), SECONDS(60));
}
END_TEST

START_TEST(phone_has_its_own_30_seconds_from_each_tap) {
    Consent consent = {.mode = PAIRING_MODE_AUTO};
    consent_request(&consent, &phone, PAIRING_PIN, 0);
    ck_assert_int_eq(consent_time_to_type(&consent, SECONDS(10)), SECONDS(20));
    unsigned serial = consent.serial;
    consent_request(&consent, &phone, PAIRING_PIN, SECONDS(10));
    ck_assert(consent.serial == serial && !consent_tick(&consent, SECONDS(39)));
    ck_assert(consent_tick(&consent, SECONDS(40)));
    ck_assert_int_eq(consent_request(&consent, &phone, PAIRING_PIN, SECONDS(40)), REQUEST_TAKEN);
}
END_TEST

START_TEST(pin_attempt_counts_however_it_ends) {
    Consent consent = {.mode = PAIRING_MODE_AUTO};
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
    Consent consent = {.mode = PAIRING_MODE_PIN};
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
    Consent consent = {.mode = PAIRING_MODE_PIN};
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

START_TEST(the_window_and_the_turn_are_for_wifi_direct) {
    const Peer lan_peer = {.address = {"02:00:5e:00:53:02"}, .host = "192.0.2.2"};
    const Peer p2p_peer = {.address = lan_peer.address};
    Consent consent = {.mode = PAIRING_MODE_PIN};
    consent_open_window(&consent, 1);
    ck_assert_int_eq(consent_request(&consent, &lan_peer, PAIRING_BUTTON, 2), REQUEST_NEEDS_PIN);
    consent.mode = PAIRING_MODE_AUTO;
    consent_request(&consent, &lan_peer, PAIRING_BUTTON, 3);
    ck_assert(consent.stage == CONSENT_ASKING && consent_is_for_lan(&consent));
    consent_request(&consent, &p2p_peer, PAIRING_BUTTON, 4);
    ck_assert(consent.stage == CONSENT_GRANTED && !consent_is_for_lan(&consent));
    ck_assert_int_eq(consent_request(&consent, &lan_peer, PAIRING_BUTTON, 5), REQUEST_IGNORED);
}

void consent_tests(TCase *tests) {
    tcase_add_loop_test(tests, only_open_mode_admits_an_unknown_peer_unasked, 0,
                        G_N_ELEMENTS(modes));
    tcase_add_test(tests, prompt_is_not_stolen_prolonged_or_brought_straight_back);
    tcase_add_test(tests, changing_method_does_not_hold_the_sink_for_ever);
    tcase_add_test(tests, lock_out_doubles_whatever_the_address);
    tcase_add_loop_test(tests, request_that_may_be_given_up_keeps_no_one_out, 0, 2);
    tcase_add_test(tests, phone_has_its_own_30_seconds_from_each_tap);
    tcase_add_loop_test(tests, pin_attempt_counts_however_it_ends, 0, 3);
    tcase_add_test(tests, right_pin_at_the_third_try_locks_no_one_out);
    tcase_add_test(tests, window_is_for_one_device_and_two_minutes);
    tcase_add_test(tests, the_window_and_the_turn_are_for_wifi_direct);
}
