#include "link/nl80211/radio.h"

#include <string.h>

#define FIRST_5_GHZ 5000
#define LAST_5_GHZ 5825
#define NOISE_FLOOR_DBM (-95)

Radio *radio_new(unsigned index) {
    Radio *radio = g_new0(Radio, 1);
    radio->index = index;
    radio->channels = g_array_new(FALSE, TRUE, sizeof(Channel));
    radio->groups = g_ptr_array_new_with_free_func(g_free);
    return radio;
}

void radio_free(void *data) {
    Radio *radio = data;
    g_array_unref(radio->channels);
    g_ptr_array_unref(radio->groups);
    g_free(radio);
}

static bool is_5_ghz(unsigned frequency) {
    return frequency > FIRST_5_GHZ && frequency <= LAST_5_GHZ;
}

/* Every P2P device knows the three social channels and the 5 GHz ones without radar. */
static bool suits_peers(unsigned frequency) {
    bool social = frequency == 2412 || frequency == 2437 || frequency == 2462;
    return social || (frequency >= 5180 && frequency <= 5240 && frequency % 20 == 0) ||
           (frequency >= 5745 && frequency <= 5805);
}

static const Channel *quietest(const Radio *radio) {
    const Channel *best = NULL;
    for (unsigned i = 0; i < radio->channels->len; i++) {
        const Channel *each = &g_array_index(radio->channels, Channel, i);
        if (!each->may_transmit || !suits_peers(each->frequency))
            continue;
        int band = best ? is_5_ghz(each->frequency) - is_5_ghz(best->frequency) : 1;
        if (band > 0 || (band == 0 && each->load < best->load))
            best = each;
    }
    return best;
}

unsigned radio_choose_frequency(const Radio *radio) {
    bool station_is_usable = false;
    for (unsigned i = 0; i < radio->channels->len; i++) {
        const Channel *each = &g_array_index(radio->channels, Channel, i);
        station_is_usable |= each->frequency == radio->station_frequency && each->may_transmit;
    }
    if (radio->station_frequency && !radio->has_spare_channel)
        return station_is_usable ? radio->station_frequency : 0;
    /* A radio on two channels hops between them, which costs more than sharing a good one. */
    if (station_is_usable && is_5_ghz(radio->station_frequency))
        return radio->station_frequency;
    const Channel *best = quietest(radio);
    return best ? best->frequency : 0;
}

void radio_note_network(Radio *radio, unsigned frequency, int signal_dbm) {
    for (unsigned i = 0; i < radio->channels->len; i++) {
        Channel *each = &g_array_index(radio->channels, Channel, i);
        if (ABS((int)each->frequency - (int)frequency) < 20)
            each->load += (unsigned)MAX(signal_dbm - NOISE_FLOOR_DBM, 1);
    }
}

static unsigned score(const Radio *radio) {
    /* wpa_supplicant does P2P on one adapter only, and has shown which by making the device. */
    const bool criteria[] = {radio->has_p2p, !radio->blocked, radio->p2p_device.text[0],
                             !radio->station_frequency, is_5_ghz(radio_choose_frequency(radio))};
    unsigned score = 0;
    for (size_t i = 0; i < G_N_ELEMENTS(criteria); i++)
        score = score << 1 | criteria[i];
    return score;
}

const Radio *radio_choose(const GPtrArray *radios, const char *wanted) {
    const Radio *best = NULL;
    for (unsigned i = 0; i < radios->len; i++) {
        const Radio *each = radios->pdata[i];
        if (!each->station[0] ||
            (strcmp(wanted, "auto") != 0 && strcmp(wanted, each->station) != 0))
            continue;
        if (!best || score(each) > score(best) ||
            (score(each) == score(best) && each->index < best->index))
            best = each;
    }
    return best;
}

bool radio_is_in_use(const Radio *radio) {
    return radio->station_frequency || radio->p2p_device.text[0];
}

static bool another_has_p2p_device(const GPtrArray *radios, const Radio *radio) {
    for (unsigned i = 0; i < radios->len && !radio->p2p_device.text[0]; i++)
        if (((const Radio *)radios->pdata[i])->p2p_device.text[0])
            return true;
    return false;
}

Failure radio_find_failure(const GPtrArray *radios, const Radio *radio, const char *wanted) {
    if (!radio)
        return *FAILURE(strcmp(wanted, "auto") == 0 ? FAILURE_NO_ADAPTER : FAILURE_NO_SUCH_ADAPTER,
                        wanted);
    if (!radio->has_p2p)
        return *FAILURE(FAILURE_NO_P2P, radio->station);
    if (radio->blocked)
        return *FAILURE(radio->hard_blocked ? FAILURE_HARD_BLOCKED : FAILURE_SOFT_BLOCKED,
                        radio->station);
    if (radio->station_frequency && !radio->shares_radio)
        return *FAILURE(FAILURE_NO_CONCURRENCY, radio->station);
    if (!radio_choose_frequency(radio))
        return *FAILURE(FAILURE_NO_CHANNEL, radio->station);
    if (another_has_p2p_device(radios, radio))
        return *FAILURE(FAILURE_P2P_ON_OTHER_ADAPTER, radio->station);
    return (Failure){0};
}
