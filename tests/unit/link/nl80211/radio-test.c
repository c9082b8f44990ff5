/* The choice of a Wi-Fi adapter and of its channel. */
#include "link/nl80211/radio.h"
#include "suites.h"

static Radio *make_radio(unsigned index, bool has_5_ghz) {
    const Channel channels[] = {{.frequency = 2412, .may_transmit = true},
                                {.frequency = 2422, .may_transmit = true},
                                {.frequency = 2437, .may_transmit = true},
                                {.frequency = 2462, .may_transmit = true},
                                {.frequency = 5180, .may_transmit = has_5_ghz},
                                {.frequency = 5200, .may_transmit = has_5_ghz},
                                {.frequency = 5260, .may_transmit = false}};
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
    ck_assert_uint_eq(radio_choose_frequency(radio, 0), frequencies[_i].expected);
}
END_TEST

/* Channels 36 to 48 and 149 to 161, with the power that wireless-regdb gives them. */
static Radio *make_wide_radio(unsigned low_dbm, unsigned high_dbm) {
    Radio *radio = radio_new(0);
    radio->width = FULL_WIDTH;
    g_array_append_vals(radio->channels,
                        &(Channel){.frequency = 2437, .may_transmit = true, .power = 20}, 1);
    for (unsigned i = 0; i < 8; i++)
        g_array_append_vals(radio->channels,
                            &(Channel){.frequency = i < 4 ? 5180 + 20 * i : 5665 + 20 * i,
                                       .may_transmit = true,
                                       .power = i < 4 ? low_dbm : high_dbm},
                            1);
    return radio;
}

START_TEST(power_counts_for_more_than_quiet) {
    g_autoptr(Radio) germany = make_wide_radio(23, 13);
    g_autoptr(Radio) usa = make_wide_radio(23, 30);
    ck_assert_uint_eq(radio_choose_frequency(usa, 0), 5180);
    static const unsigned busy[] = {5180, 5200, 5240};
    for (size_t i = 0; i < G_N_ELEMENTS(busy); i++) {
        radio_note_network(germany, busy[i], -60);
        radio_note_network(usa, busy[i], -60);
    }
    ck_assert_uint_eq(radio_choose_frequency(germany, 0), 5240);
    ck_assert_uint_eq(radio_choose_frequency(usa, 0), 5745);
    ck_assert_uint_eq(radio_choose_frequency(germany, 5765), 5765);
    ck_assert_uint_eq(radio_choose_frequency(germany, 2412), 0);
}
END_TEST

START_TEST(narrow_channel_has_its_reason) {
    g_autoptr(Radio) radio = make_wide_radio(23, 23);
    ck_assert_uint_eq(radio_width(radio, 5200), 80);
    ck_assert_int_eq(radio_width_limit(radio, 5200, 0), FAILURE_NONE);
    ck_assert_int_eq(radio_width_limit(radio, 2437, 2437), FAILURE_NARROW_SETTING);
    radio->station_frequency = 2437;
    ck_assert_int_eq(radio_width_limit(radio, 2437, 0), FAILURE_NARROW_NETWORK);

    g_array_index(radio->channels, Channel, 4).may_transmit = false;
    ck_assert_uint_eq(radio_width(radio, 5200), 40);
    ck_assert_uint_eq(radio_width(radio, 5220), 20);
    g_array_index(radio->channels, Channel, 5).not_in_80_mhz = true;
    ck_assert_int_eq(radio_width_limit(radio, 5745, 0), FAILURE_NARROW_COUNTRY);
    radio->width = 0;
    ck_assert_uint_eq(radio_width(radio, 5745), 20);
    ck_assert_int_eq(radio_width_limit(radio, 5745, 0), FAILURE_NARROW_ADAPTER);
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
    each[2]->p2p_device = (Mac){"02:00:00:00:00:01"};
    ck_assert_ptr_eq(radio_choose(radios, "auto"), each[2]);
    ck_assert_ptr_eq(radio_choose(radios, "wlan0"), each[0]);
    ck_assert_ptr_null(radio_choose(radios, "wlan9"));
}
END_TEST

void radio_tests(TCase *tests) {
    tcase_add_loop_test(tests, channel_is_the_stations_or_a_quiet_one, 0,
                        G_N_ELEMENTS(frequencies));
    tcase_add_test(tests, power_counts_for_more_than_quiet);
    tcase_add_test(tests, narrow_channel_has_its_reason);
    tcase_add_test(tests, best_adapter_is_chosen_unless_one_is_named);
}
