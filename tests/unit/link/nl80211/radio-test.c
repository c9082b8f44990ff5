/* The choice of a Wi-Fi adapter and of its channel. */
#include "link/nl80211/radio.h"
#include "suites.h"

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
    each[2]->p2p_device = (Mac){"02:00:00:00:00:01"};
    ck_assert_ptr_eq(radio_choose(radios, "auto"), each[2]);
    ck_assert_ptr_eq(radio_choose(radios, "wlan0"), each[0]);
    ck_assert_ptr_null(radio_choose(radios, "wlan9"));
}
END_TEST

void radio_tests(TCase *tests) {
    tcase_add_loop_test(tests, channel_is_the_stations_or_a_quiet_one, 0,
                        G_N_ELEMENTS(frequencies));
    tcase_add_test(tests, best_adapter_is_chosen_unless_one_is_named);
}
