#include "link/nl80211/survey.h"
#include "base/file.h"
#include "link/nl80211/attributes.h"

#define BIT(type) (1U << (type))
#define HT_40_MHZ BIT(1)

static Radio *find_radio(GPtrArray *radios, struct nlattr **attributes) {
    unsigned index = attribute_u32(attributes[NL80211_ATTR_WIPHY]);
    for (unsigned i = 0; i < radios->len; i++)
        if (((Radio *)radios->pdata[i])->index == index)
            return radios->pdata[i];
    g_ptr_array_add(radios, radio_new(index));
    return radios->pdata[radios->len - 1];
}

static unsigned read_types(struct nlattr *list) {
    unsigned types = 0;
    FOR_EACH_NESTED (type, list)
        types |= nla_type(type) < 32 ? BIT(nla_type(type)) : 0;
    return types;
}

static void read_combination(Radio *radio, struct nlattr *attribute) {
    struct nlattr *combination[MAX_NL80211_IFACE_COMB + 1];
    attribute_unpack(combination, MAX_NL80211_IFACE_COMB, attribute);
    unsigned types = 0;
    unsigned places = 0;
    FOR_EACH_NESTED (each, combination[NL80211_IFACE_COMB_LIMITS]) {
        struct nlattr *limit[MAX_NL80211_IFACE_LIMIT + 1];
        attribute_unpack(limit, MAX_NL80211_IFACE_LIMIT, each);
        unsigned wanted = read_types(limit[NL80211_IFACE_LIMIT_TYPES]) &
                          (BIT(NL80211_IFTYPE_STATION) | BIT(NL80211_IFTYPE_P2P_GO));
        types |= wanted;
        places += wanted ? attribute_u32(limit[NL80211_IFACE_LIMIT_MAX]) : 0;
    }
    if (types == (BIT(NL80211_IFTYPE_STATION) | BIT(NL80211_IFTYPE_P2P_GO)) && places >= 2) {
        radio->shares_radio = true;
        radio->has_spare_channel |= attribute_u32(combination[NL80211_IFACE_COMB_NUM_CHANNELS]) > 1;
    }
}

static void read_band(Radio *radio, struct nlattr *attribute) {
    struct nlattr *band[NL80211_BAND_ATTR_MAX + 1];
    attribute_unpack(band, NL80211_BAND_ATTR_MAX, attribute);
    const struct nlattr *ht = band[NL80211_BAND_ATTR_HT_CAPA];
    if (nla_type(attribute) == NL80211_BAND_5GHZ && ht && nla_get_u16(ht) & HT_40_MHZ)
        radio->width = band[NL80211_BAND_ATTR_VHT_CAPA] ? FULL_WIDTH : 40;
    FOR_EACH_NESTED (each, band[NL80211_BAND_ATTR_FREQS]) {
        struct nlattr *fields[NL80211_FREQUENCY_ATTR_MAX + 1];
        attribute_unpack(fields, NL80211_FREQUENCY_ATTR_MAX, each);
        Channel channel = {
            .frequency = attribute_u32(fields[NL80211_FREQUENCY_ATTR_FREQ]),
            .may_transmit = !fields[NL80211_FREQUENCY_ATTR_DISABLED] &&
                            !fields[NL80211_FREQUENCY_ATTR_NO_IR] &&
                            !fields[NL80211_FREQUENCY_ATTR_RADAR],
            .power = attribute_u32(fields[NL80211_FREQUENCY_ATTR_MAX_TX_POWER]) / 100,
            .not_in_40_mhz = fields[NL80211_FREQUENCY_ATTR_NO_HT40_MINUS] &&
                             fields[NL80211_FREQUENCY_ATTR_NO_HT40_PLUS],
            .not_in_80_mhz = fields[NL80211_FREQUENCY_ATTR_NO_80MHZ] != NULL,
        };
        g_array_append_val(radio->channels, channel);
    }
}

/* The kernel describes one adapter in many messages. */
static void on_wiphy(void *radios, struct nlattr **attributes) {
    const unsigned both_roles = BIT(NL80211_IFTYPE_P2P_GO) | BIT(NL80211_IFTYPE_P2P_CLIENT);
    Radio *radio = find_radio(radios, attributes);
    unsigned types = read_types(attributes[NL80211_ATTR_SUPPORTED_IFTYPES]);
    radio->has_p2p |= (types & both_roles) == both_roles;
    radio->makes_p2p_device |= (types & BIT(NL80211_IFTYPE_P2P_DEVICE)) != 0;
    FOR_EACH_NESTED (combination, attributes[NL80211_ATTR_INTERFACE_COMBINATIONS])
        read_combination(radio, combination);
    FOR_EACH_NESTED (band, attributes[NL80211_ATTR_WIPHY_BANDS])
        read_band(radio, band);
}

static void on_interface(void *radios, struct nlattr **attributes) {
    Radio *radio = find_radio(radios, attributes);
    unsigned type = attribute_u32(attributes[NL80211_ATTR_IFTYPE]);
    const char *name =
        attributes[NL80211_ATTR_IFNAME] ? nla_get_string(attributes[NL80211_ATTR_IFNAME]) : "";
    Mac address = attributes[NL80211_ATTR_MAC]
                      ? mac_from_bytes(nla_data(attributes[NL80211_ATTR_MAC]))
                      : (Mac){0};

    if (type == NL80211_IFTYPE_P2P_DEVICE) {
        radio->p2p_device = address;
    } else if (g_str_has_prefix(name, "p2p-")) {
        /* By name, because the supplicant turns one that it has dropped back into a station. */
        g_ptr_array_add(radio->groups, g_strdup(name));
    } else if (type == NL80211_IFTYPE_STATION && !radio->station[0]) {
        g_strlcpy(radio->station, name, sizeof radio->station);
        radio->station_index = (int)attribute_u32(attributes[NL80211_ATTR_IFINDEX]);
        radio->station_address = address;
    }
}

static void on_network(void *data, struct nlattr **attributes) {
    Radio *radio = data;
    struct nlattr *network[NL80211_BSS_MAX + 1];
    attribute_unpack(network, NL80211_BSS_MAX, attributes[NL80211_ATTR_BSS]);
    unsigned frequency = attribute_u32(network[NL80211_BSS_FREQUENCY]);
    radio_note_network(radio, frequency, (int)attribute_u32(network[NL80211_BSS_SIGNAL_MBM]) / 100);
    if (network[NL80211_BSS_STATUS])
        radio->station_frequency = frequency;
}

static bool is_switched_off(const Radio *radio, const char *kind) {
    g_autofree char *pattern =
        g_strdup_printf("/sys/class/net/%s/phy80211/rfkill*/%s", radio->station, kind);
    g_autofree char *state = file_read_first(pattern, NULL);
    return state && state[0] == '1';
}

GPtrArray *nl80211_survey(Nl80211 *nl) {
    GPtrArray *radios = g_ptr_array_new_with_free_func(radio_free);
    struct nl_msg *request = nl80211_request(nl, NL80211_CMD_GET_WIPHY, NLM_F_DUMP, 0);
    nla_put_flag(request, NL80211_ATTR_SPLIT_WIPHY_DUMP);
    nl80211_transact(nl, request, on_wiphy, radios);
    nl80211_transact(nl, nl80211_request(nl, NL80211_CMD_GET_INTERFACE, NLM_F_DUMP, 0),
                     on_interface, radios);

    for (unsigned i = 0; i < radios->len; i++) {
        Radio *radio = radios->pdata[i];
        if (!radio->station[0])
            continue;
        nl80211_transact(
            nl, nl80211_request(nl, NL80211_CMD_GET_SCAN, NLM_F_DUMP, radio->station_index),
            on_network, radio);
        radio->hard_blocked = is_switched_off(radio, "hard");
        radio->blocked = radio->hard_blocked || is_switched_off(radio, "soft");
    }
    return radios;
}

static void on_regulations(void *country, struct nlattr **attributes) {
    if (attributes[NL80211_ATTR_REG_ALPHA2])
        nla_strlcpy(country, attributes[NL80211_ATTR_REG_ALPHA2], sizeof "00");
}

char *nl80211_country(Nl80211 *nl) {
    char *country = g_strdup("00");
    nl80211_transact(nl, nl80211_request(nl, NL80211_CMD_GET_REG, 0, 0), on_regulations, country);
    return country;
}
