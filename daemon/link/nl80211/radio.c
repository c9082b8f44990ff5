#include "link/nl80211/radio.h"

#include <string.h>

#define FIRST_5_GHZ 5000
#define LAST_5_GHZ 5825
#define CHANNEL_36 5180
#define CHANNEL_149 5745
/* Few adapters send with more, so more leave than this makes a channel no better. */
#define ADAPTER_POWER_DBM 20U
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

static const Channel *find_channel(const Radio *radio, unsigned frequency) {
    for (unsigned i = 0; i < radio->channels->len; i++)
        if (g_array_index(radio->channels, Channel, i).frequency == frequency)
            return &g_array_index(radio->channels, Channel, i);
    return NULL;
}

static bool may_transmit(const Radio *radio, unsigned frequency) {
    const Channel *channel = find_channel(radio, frequency);
    return channel && channel->may_transmit;
}

/* The lowest of the channels that are joined with this one, at 5 GHz, to make up that width. */
static unsigned lowest_joined(unsigned frequency, unsigned width) {
    unsigned first = frequency < CHANNEL_149 ? CHANNEL_36 : CHANNEL_149;
    return frequency < first ? frequency : frequency - (frequency - first) % width;
}

static bool allows_width(const Radio *radio, unsigned frequency, unsigned width) {
    bool allows = is_5_ghz(frequency) && width <= radio->width;
    for (unsigned offset = 0; offset < width && allows; offset += 20) {
        const Channel *each = find_channel(radio, lowest_joined(frequency, width) + offset);
        allows = each && each->may_transmit && !each->not_in_40_mhz &&
                 (width == 40 || !each->not_in_80_mhz);
    }
    return allows;
}

unsigned radio_width(const Radio *radio, unsigned frequency) {
    return allows_width(radio, frequency, FULL_WIDTH) ? FULL_WIDTH
           : allows_width(radio, frequency, 40)       ? 40
                                                      : 20;
}

static int quietness(const Radio *radio, unsigned frequency, unsigned width) {
    unsigned load = 0;
    for (unsigned offset = 0; offset < width; offset += 20) {
        const Channel *each = find_channel(radio, lowest_joined(frequency, width) + offset);
        load += each ? each->load : 0;
    }
    return -(int)load;
}

/* The greater is the better, and the first that differs decides. */
typedef struct {
    int criteria[6];
} Merit;

/* Of two joined channels, the primary must be the one on which other networks are. Otherwise
 * wpa_supplicant swaps them, and the group is not where the peer has been told to look. */
static Merit merit_of(const Radio *radio, const Channel *channel) {
    unsigned frequency = channel->frequency;
    unsigned width = radio_width(radio, frequency);
    return (Merit){{is_5_ghz(frequency), (int)width, (int)MIN(channel->power, ADAPTER_POWER_DBM),
                    quietness(radio, frequency, width), quietness(radio, frequency, MIN(width, 40)),
                    (int)channel->load}};
}

static bool is_better(Merit one, Merit other) {
    for (size_t i = 0; i < G_N_ELEMENTS(one.criteria); i++)
        if (one.criteria[i] != other.criteria[i])
            return one.criteria[i] > other.criteria[i];
    return false;
}

static unsigned best_frequency(const Radio *radio) {
    const Channel *best = NULL;
    for (unsigned i = 0; i < radio->channels->len; i++) {
        const Channel *each = &g_array_index(radio->channels, Channel, i);
        if (each->may_transmit && suits_peers(each->frequency) &&
            (!best || is_better(merit_of(radio, each), merit_of(radio, best))))
            best = each;
    }
    return best ? best->frequency : 0;
}

unsigned radio_choose_frequency(const Radio *radio, unsigned set_frequency) {
    bool station_is_usable = may_transmit(radio, radio->station_frequency);
    if (radio->station_frequency && !radio->has_spare_channel)
        return station_is_usable ? radio->station_frequency : 0;
    if (set_frequency)
        return may_transmit(radio, set_frequency) ? set_frequency : 0;
    /* A radio on two channels hops between them, which costs more than sharing a good one. */
    if (station_is_usable && is_5_ghz(radio->station_frequency))
        return radio->station_frequency;
    return best_frequency(radio);
}

FailureCode radio_width_limit(const Radio *radio, unsigned frequency, unsigned set_frequency) {
    unsigned width = radio_width(radio, frequency);
    if (width == FULL_WIDTH)
        return FAILURE_NONE;
    if (width >= radio->width)
        return FAILURE_NARROW_ADAPTER;
    if (width >= radio_width(radio, best_frequency(radio)))
        return FAILURE_NARROW_COUNTRY;
    return frequency == radio->station_frequency ? FAILURE_NARROW_NETWORK
           : frequency == set_frequency          ? FAILURE_NARROW_SETTING
                                                 : FAILURE_NONE;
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
                             !radio->station_frequency, is_5_ghz(radio_choose_frequency(radio, 0))};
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

Failure radio_find_failure(const GPtrArray *radios, const Radio *radio, const char *wanted,
                           unsigned set_frequency) {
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
    if (!radio_choose_frequency(radio, 0))
        return *FAILURE(FAILURE_NO_CHANNEL, radio->station);
    if (!radio_choose_frequency(radio, set_frequency))
        return *FAILURE(FAILURE_CHANNEL_FORBIDDEN, radio->station);
    if (another_has_p2p_device(radios, radio))
        return *FAILURE(FAILURE_P2P_ON_OTHER_ADAPTER, radio->station);
    return (Failure){0};
}
