/* Keeps the sink listed, and runs its one group. The "lobby" is the autonomous group that any peer
 * may join; it makes way when a peer insists on a group of its own. */
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "link/addressing.h"
#include "link/p2p-private.h"

#define MAX_DEVICE_NAME 32
#define MAX_CANDIDATES 4
#define SCAN_TIMEOUT SECONDS(15)
#define LOBBY_TIMEOUT SECONDS(30)
#define LOBBY_RETRY SECONDS(1)
/* Longer than a prompt, so that a group is not taken from under one. */
#define VACANT_TIMEOUT SECONDS(45)
/* Listening takes the radio off the home network's channel, so beside one it is kept short. */
#define LISTEN_INTERVAL_MS 1000
#define LISTEN_ALONE_MS 900
#define LISTEN_BESIDE_STATION_MS 300

void p2p_settle_soon(P2p *p2p) {
    timer_set(&p2p->settle, 0);
}

G_GNUC_PRINTF(2, 3) static void fail(P2p *p2p, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (!p2p->failure)
        p2p->failure = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    p2p_settle_soon(p2p);
}

static void must_succeed(void *p2p, GVariant *reply, const sd_bus_error *error) {
    if (error)
        fail(p2p, "wpa_supplicant refused (%s); see its log", error->message);
}

static void configure(P2p *p2p, GVariant *settings) {
    bus_client_set(p2p->wpa, p2p->path, WPA_P2P, "P2PDeviceConfig", settings, must_succeed);
}

GVariant *p2p_elements(const P2p *p2p) {
    uint8_t elements[WFD_SINK_ELEMENTS_SIZE];
    wfd_elements_write_sink(elements, p2p->presence.available);
    return bus_new_bytes(elements, sizeof elements);
}

static void advertise(P2p *p2p) {
    /* Android uses the push button whenever it is offered. */
    const char *methods = !p2p->presence.by_button ? "display physical_display"
                          : p2p->presence.by_pin
                              ? "display physical_display push_button virtual_push_button"
                              : "push_button virtual_push_button";
    bus_client_set(p2p->wpa, p2p->path, WPA_WPS, "ConfigMethods", g_variant_new_string(methods),
                   must_succeed);
    bus_client_set(p2p->wpa, WPA_ROOT, WPA_SERVICE, "WFDIEs", p2p_elements(p2p), must_succeed);
}

/* As group owner, wpa_supplicant leaves the UIBC subelement out of its probe responses. */
static void change_owner_element(P2p *p2p, const char *method) {
    const int owners_probe_response = 2;
    uint8_t element[WFD_EXTENDED_ELEMENT_SIZE];
    wfd_elements_write_extended(element);
    bus_client_call(
        p2p->wpa, p2p->path, WPA_INTERFACE, method,
        g_variant_new("(i@ay)", owners_probe_response, bus_new_bytes(element, sizeof element)),
        NULL, NULL);
}

static void introduce(P2p *p2p) {
    static const uint8_t television[] = {0x00, 0x07, 0x00, 0x50, 0xf2, 0x04, 0x00, 0x01};
    static const char *const labels[][2] = {
        {"Manufacturer", "mirasink"}, {"ModelName", "mirasink"}, {"ModelNumber", MIRASINK_VERSION}};
    g_autofree char *name = g_strdup(p2p->setup.name);
    text_truncate(name, MAX_DEVICE_NAME);
    configure(p2p, g_variant_new_parsed(
                       "{'DeviceName': <%s>, 'PrimaryDeviceType': %v, 'IntraBss': <false>,"
                       " 'NoGroupIface': <false>, 'PersistentReconnect': <false>}",
                       name, bus_new_bytes(television, sizeof television)));
    for (size_t i = 0; i < G_N_ELEMENTS(labels); i++)
        bus_client_set(p2p->wpa, p2p->path, WPA_INTERFACE, labels[i][0],
                       g_variant_new_string(labels[i][1]), NULL);
    change_owner_element(p2p, "VendorElemRem");
    change_owner_element(p2p, "VendorElemAdd");
    advertise(p2p);
}

static GVariant *host_bytes(uint32_t address) {
    return bus_new_bytes(&(uint32_t){htonl(address)}, sizeof address);
}

/* The subnet must be known to wpa_supplicant before a group starts. */
static void choose_subnet(P2p *p2p) {
    uint32_t subnet = netif_find_free_subnet(p2p->group ? group_interface_index(p2p->group) : -1);
    if (!subnet)
        fail(p2p,
             "every private subnet that we try is in use on this machine; free 192.168.157.0/24");
    if (subnet && subnet != p2p->subnet)
        configure(p2p,
                  g_variant_new_parsed(
                      "{'IpAddrGo': %v, 'IpAddrMask': %v, 'IpAddrStart': %v, 'IpAddrEnd': %v}",
                      host_bytes(subnet + HOST_OWNER), host_bytes(0xffffff00),
                      host_bytes(subnet + HOST_FIRST_EAPOL), host_bytes(subnet + HOST_LAST_EAPOL)));
    p2p->subnet = subnet;
}

static void prefer_frequency(P2p *p2p, const Radio *radio, unsigned frequency) {
    if (frequency == p2p->preferred_frequency || frequency == 0)
        return;
    p2p->preferred_frequency = frequency;
    unsigned class = frequency < 5000 ? 81 : frequency < 5745 ? 115 : 124;
    unsigned channel = (frequency - (frequency < 5000 ? 2407 : 5000)) / 5;
    configure(p2p,
              g_variant_new_parsed("{'OperRegClass': <%u>, 'OperChannel': <%u>}", class, channel));
    /* Listening on the home network's own channel costs it nothing. */
    if (frequency == radio->station_frequency && (channel == 1 || channel == 6 || channel == 11))
        configure(p2p, g_variant_new_parsed("{'ListenRegClass': <%u>, 'ListenChannel': <%u>}",
                                            class, channel));
}

static void set_listening(P2p *p2p, int period_ms) {
    if (period_ms != p2p->listening)
        bus_client_call(p2p->wpa, p2p->path, WPA_P2P, "ExtendedListen",
                        g_variant_new_parsed("({'period': <%i>, 'interval': <%i>},)", period_ms,
                                             period_ms ? LISTEN_INTERVAL_MS : 0),
                        NULL, NULL);
    p2p->listening = period_ms;
}

/* With this on, wpa_supplicant starts a stored group as soon as it is invited to, and answers
 * "unknown group" to the rest, which makes Windows pair again. It must be off while a group could
 * not survive that: beside another, or without NetworkManager's permit. We then invite the peer
 * back instead. */
static void set_reconnecting(P2p *p2p) {
    bool can_start_at_once = !p2p->nm_device && !p2p->group && !p2p->setup.autonomous;
    bool wanted = can_start_at_once || !keyring_has_peers(p2p->keyring) ||
                  usec_now() < p2p->refuse_unknown_until;
    if (wanted != p2p->reconnects)
        configure(p2p, g_variant_new_parsed("{'PersistentReconnect': <%b>}", wanted));
    p2p->reconnects = wanted;
}

static void start_lobby(P2p *p2p, unsigned frequency) {
    const StoredGroup *lobby = keyring_find_peer(p2p->keyring, (Mac){0});
    if (!lobby) {
        fail(p2p, "wpa_supplicant does not take our persistent group; see its log");
        return;
    }
    p2p->lobby_starting = true;
    timer_set(&p2p->watchdog, usec_now() + LOBBY_TIMEOUT);
    bus_client_call(p2p->wpa, p2p->path, WPA_P2P, "GroupAdd",
                    g_variant_new_parsed("({'persistent_group_object': <%o>, 'frequency': <%i>},)",
                                         keyring_path(p2p->keyring, lobby), (int)frequency),
                    NULL, must_succeed);
}

static void on_leftover(void *data, GVariant *reply, const sd_bus_error *error) {
    P2p *p2p = data;
    const char *path = NULL;
    if (reply) {
        g_variant_get(reply, "(&o)", &path);
        bus_client_call(p2p->wpa, path, WPA_P2P, "Disconnect", NULL, NULL, NULL);
    } else {
        nl80211_remove_interface(p2p->setup.nl, g_array_index(p2p->leftovers, int, 0));
    }
    g_array_remove_index(p2p->leftovers, 0);
    p2p_settle_soon(p2p);
}

/* Marks a group interface as soon as it appears, so that whatever becomes of us it can be found
 * again. */
static void sweep_interfaces(P2p *p2p, const Radio *radio) {
    bool expected = p2p->lobby_starting || p2p->attempt.way != WAY_UNSAID;
    for (unsigned i = 0; i < radio->groups->len; i++) {
        const char *name = radio->groups->pdata[i];
        if (p2p->candidates->len > 0 ||
            (p2p->group && strcmp(name, group_interface(p2p->group)) == 0))
            continue;
        if (expected) {
            netif_claim(name, NULL);
        } else if (netif_is_ours(name)) {
            g_array_append_vals(p2p->leftovers, &(int){(int)if_nametoindex(name)}, 1);
            bus_client_call(p2p->wpa, WPA_ROOT, WPA_SERVICE, "GetInterface",
                            g_variant_new("(s)", name), "(o)", on_leftover);
        }
    }
    if (radio->groups->len == 0)
        netif_release_all();
}

static bool lobby_is_outdated(const P2p *p2p, const Radio *radio, unsigned frequency) {
    bool station_moved =
        radio->station_frequency && !radio->has_spare_channel && frequency != p2p_frequency(p2p);
    return station_moved || !keyring_find(p2p->keyring, group_credential(p2p->group)) ||
           netif_is_in_use(p2p->subnet, 24, group_interface_index(p2p->group));
}

static void settle_with(P2p *p2p, const Radio *radio) {
    if (p2p->leftovers->len == 0)
        sweep_interfaces(p2p, radio);
    if (!p2p->keyring_loaded || p2p->scanning || p2p->leftovers->len > 0)
        return;

    unsigned frequency = radio_choose_frequency(radio);
    bool occupied = p2p->guest.text[0] || p2p->attempt.peer.text[0];
    if (p2p->group_is_lobby && !occupied && lobby_is_outdated(p2p, radio, frequency))
        p2p_end_group(p2p);

    bool free = !p2p->group && !p2p->lobby_starting && p2p->attempt.way == WAY_UNSAID;
    if (free) {
        choose_subnet(p2p);
        prefer_frequency(p2p, radio, frequency);
    }
    if (free && p2p->setup.autonomous && usec_now() >= p2p->lobby_not_before)
        start_lobby(p2p, frequency);
    else if (free && p2p->setup.autonomous)
        timer_set(&p2p->settle, p2p->lobby_not_before);
    else if (usec_now() < p2p->refuse_unknown_until)
        timer_set(&p2p->settle, p2p->refuse_unknown_until);

    set_reconnecting(p2p);
    set_listening(p2p, !free || p2p->setup.autonomous ? 0
                       : radio->station_frequency     ? LISTEN_BESIDE_STATION_MS
                                                      : LISTEN_ALONE_MS);
}

static Radio *survey(const P2p *p2p) {
    g_autoptr(GPtrArray) radios = nl80211_survey(p2p->setup.nl);
    for (unsigned i = 0; i < radios->len; i++)
        if (((const Radio *)radios->pdata[i])->index == p2p->setup.radio)
            return g_ptr_array_steal_index(radios, i);
    return NULL;
}

static void settle(void *data) {
    P2p *p2p = data;
    if (p2p->failure) {
        p2p->setup.failed(p2p->setup.owner, p2p->failure);
        return;
    }
    g_autoptr(Radio) radio = survey(p2p);
    if (radio)
        settle_with(p2p, radio);
    p2p->setup.callbacks->changed(p2p->setup.data);
}

static void restore_power_save(P2p *p2p) {
    if (p2p->dozing_station)
        nl80211_set_power_save(p2p->setup.nl, p2p->dozing_station, true);
    p2p->dozing_station = 0;
}

void p2p_end_group(P2p *p2p) {
    g_clear_pointer(&p2p->group, group_free);
    g_clear_pointer(&p2p->permit, permit_free);
    /* Only a negotiation uses that up, and only forgetting the peer takes it back. */
    if (p2p->button_left_on)
        bus_client_call(p2p->wpa, p2p->path, WPA_P2P, "Flush", NULL, NULL, NULL);
    p2p->button_left_on = false;
    p2p->group_is_lobby = p2p->group_is_open = p2p->permit_adopted = false;
    p2p->guest = p2p->group_peer = (Mac){0};
    restore_power_save(p2p);
    if (!p2p->scanning && !p2p->lobby_starting)
        timer_set(&p2p->watchdog, USEC_NEVER);
    p2p_settle_soon(p2p);
}

void p2p_lose_group(P2p *p2p, const char *cause) {
    Mac peer = p2p->guest.text[0] ? p2p->guest : p2p->group_peer;
    p2p->lobby_not_before = usec_now() + LOBBY_RETRY;
    p2p_end_group(p2p);
    if (p2p->attempt.peer.text[0])
        attempt_fail(p2p, cause ? cause : "pairing: the group ended before the device was in");
    else if (peer.text[0])
        p2p->setup.callbacks->left(p2p->setup.data, peer, cause);
}

static void on_watchdog(void *data) {
    P2p *p2p = data;
    if (p2p->lobby_starting)
        fail(p2p,
             "wpa_supplicant does not start our group; see its log, or set wifi.group=negotiated");
    else if (p2p->scanning)
        p2p->scanning = false;
    else
        p2p_lose_group(p2p, NULL);
    p2p_settle_soon(p2p);
}

static void on_group_failed(void *data, const char *cause) {
    P2p *p2p = data;
    g_autofree char *text = g_strconcat("address: ", cause, NULL);
    if (p2p->group_is_lobby)
        fail(p2p, "%s", cause);
    else
        p2p_lose_group(p2p, text);
}

void p2p_open_group(P2p *p2p) {
    g_autoptr(GError) error = NULL;
    if (!p2p->group || p2p->group_is_open || (p2p->permit && !p2p->permit_adopted))
        return;
    p2p->group_is_open = true;
    if (!group_open(p2p->group, p2p->subnet, p2p->group_peer, &error))
        on_group_failed(p2p, error->message);
}

static void on_group_described(void *data, Group *group) {
    P2p *p2p = data;
    unsigned index = 0;
    g_ptr_array_find(p2p->candidates, group, &index);
    g_ptr_array_steal_index(p2p->candidates, index);
    p2p_settle_soon(p2p);

    const StoredGroup *stored = keyring_find(p2p->keyring, group_credential(group));
    bool is_lobby = stored && !stored->peer.text[0];
    g_autoptr(GError) error = NULL;
    if (!stored && !p2p->lobby_starting && p2p->attempt.way == WAY_UNSAID) {
        group_free(group);
        return;
    }
    bool claimed = group_claim(group, &error);
    bool in_the_way = p2p->guest.text[0] || (is_lobby && p2p->attempt.way != WAY_UNSAID);
    bool revoked_meanwhile = !stored && p2p->attempt.way == WAY_UNSAID;
    p2p->lobby_starting &= !is_lobby && !revoked_meanwhile;
    if (!claimed)
        fail(p2p, "%s", error->message);
    if (!claimed || in_the_way || revoked_meanwhile) {
        group_free(group);
        return;
    }

    if (p2p->group)
        p2p_end_group(p2p);
    p2p->group = group;
    p2p->group_is_lobby = is_lobby;
    p2p->group_peer = stored ? stored->peer : p2p->attempt.peer;
    timer_set(&p2p->watchdog, is_lobby ? USEC_NEVER : usec_now() + VACANT_TIMEOUT);
    log_debug("group on %s, %u MHz, as %s", group_interface(group), p2p_frequency(p2p),
              group_credential(group)->ours ? "owner" : "client");
    p2p_open_group(p2p);
}

static void on_joined(void *data, const Peer *peer) {
    P2p *p2p = data;
    bool expected = mac_equal(peer->address, p2p->attempt.peer);
    bool by_grant = expected && p2p->attempt.granted;
    if (expected)
        attempt_succeed(p2p);
    Credential credential = *group_credential(p2p->group);
    p2p->setup.callbacks->joined(p2p->setup.data, peer, &credential, by_grant);
}

static void on_left(void *data, Mac address) {
    P2p *p2p = data;
    p2p_dismiss(p2p, address);
    p2p->setup.callbacks->left(p2p->setup.data, address, NULL);
}

static void on_reachable(void *data, const Address *rtsp) {
    P2p *p2p = data;
    p2p->setup.callbacks->reachable(p2p->setup.data, rtsp);
}

static void on_signal(void *data, const char *path, const char *member, GVariant *arguments) {
    static const GroupCallbacks callbacks = {on_group_described, on_joined, on_left, on_reachable,
                                             on_group_failed};
    P2p *p2p = data;
    const char *ended = "";
    /* This one comes from the interface of the group that has failed to form. */
    if (strcmp(path, p2p->path) != 0 && strcmp(member, "GroupFormationFailure") != 0) {
        for (unsigned i = 0; i < p2p->candidates->len; i++)
            group_handle_signal(p2p->candidates->pdata[i], path, member, arguments);
        if (p2p->group)
            group_handle_signal(p2p->group, path, member, arguments);
    } else if (strcmp(member, "GroupStarted") == 0 && p2p->candidates->len < MAX_CANDIDATES) {
        Group *group = group_new(p2p->setup.bus, p2p->path, arguments, &callbacks, p2p);
        if (group)
            g_ptr_array_add(p2p->candidates, group);
    } else if (strcmp(member, "GroupFinished") == 0) {
        bus_lookup(arguments, "interface_object", "&o", &ended);
        if (p2p->group && strcmp(ended, group_path(p2p->group)) == 0)
            p2p_lose_group(p2p, NULL);
    } else if (strcmp(member, "ScanDone") == 0 && p2p->scanning) {
        timer_set(&p2p->watchdog, 0);
    } else {
        attempt_handle_signal(p2p, member, arguments);
    }
}

static void on_keyring_loaded(void *data, const char *failure) {
    P2p *p2p = data;
    p2p->keyring_loaded = true;
    if (failure)
        fail(p2p, "wpa_supplicant has no P2P on this adapter (%s); check that it was built with it",
             failure);
    p2p_settle_soon(p2p);
}

void p2p_set_groups(P2p *p2p, GArray *groups) {
    g_autoptr(Radio) radio = survey(p2p);
    Mac address = !radio                      ? (Mac){0}
                  : radio->p2p_device.text[0] ? radio->p2p_device
                                              : radio->station_address;
    for (unsigned i = 0; i < groups->len && !p2p->setup.autonomous; i++) {
        StoredGroup *group = &g_array_index(groups, StoredGroup, i);
        group->revoked |= !group->peer.text[0];
    }
    g_clear_pointer(&p2p->keyring, keyring_free);
    p2p->keyring_loaded = false;
    p2p->keyring = keyring_new(p2p->setup.bus, p2p->path, address, groups, on_keyring_loaded, p2p);
}

static void free_candidate(void *group) {
    group_free(group);
}

P2p *p2p_new(const P2pSetup *setup, Presence presence) {
    P2p *p2p = g_new(P2p, 1);
    *p2p = (P2p){*setup,
                 g_strdup(setup->path),
                 g_strdup(setup->nm_device),
                 bus_client_new(setup->bus, WPA_SERVICE, p2p),
                 presence,
                 .listening = -1,
                 .candidates = g_ptr_array_new_with_free_func(free_candidate),
                 .leftovers = g_array_new(FALSE, FALSE, sizeof(int)),
                 .askers = g_array_new(FALSE, FALSE, sizeof(Request))};
    timer_init(&p2p->settle, settle, p2p);
    timer_init(&p2p->watchdog, on_watchdog, p2p);
    timer_init(&p2p->attempt_timer, attempt_on_timeout, p2p);
    bus_client_subscribe(p2p->wpa, NULL, NULL, NULL, on_signal);
    introduce(p2p);

    /* A connected station has scanned, and so has NetworkManager. */
    g_autoptr(Radio) radio = survey(p2p);
    p2p->scanning = radio && !radio->station_frequency && !p2p->nm_device;
    if (p2p->scanning) {
        bus_client_call(p2p->wpa, p2p->path, WPA_INTERFACE, "Scan",
                        g_variant_new_parsed("({'Type': <'active'>, 'AllowRoam': <false>},)"), NULL,
                        NULL);
        timer_set(&p2p->watchdog, usec_now() + SCAN_TIMEOUT);
    }
    p2p_settle_soon(p2p);
    return p2p;
}

void p2p_free(P2p *p2p) {
    p2p_withdraw(p2p);
    p2p_end_group(p2p);
    set_listening(p2p, 0);
    change_owner_element(p2p, "VendorElemRem");
    configure(p2p, g_variant_new_parsed("{'PersistentReconnect': <false>}"));
    bus_client_set(p2p->wpa, WPA_ROOT, WPA_SERVICE, "WFDIEs", bus_new_bytes("", 0), NULL);

    g_ptr_array_unref(p2p->candidates);
    g_clear_pointer(&p2p->keyring, keyring_free);
    bus_client_free(p2p->wpa);
    timer_deinit(&p2p->settle);
    timer_deinit(&p2p->watchdog);
    timer_deinit(&p2p->attempt_timer);
    g_array_unref(p2p->leftovers);
    g_array_unref(p2p->askers);
    g_free(p2p->failure);
    g_free(p2p->path);
    g_free(p2p->nm_device);
    g_free(p2p);
}

void p2p_set_presence(P2p *p2p, Presence presence) {
    if (memcmp(&presence, &p2p->presence, sizeof presence) == 0)
        return;
    p2p->presence = presence;
    advertise(p2p);
}

void p2p_review(P2p *p2p) {
    /* NetworkManager empties the elements after each of its connections. */
    if (p2p->nm_device)
        advertise(p2p);
    p2p_settle_soon(p2p);
}

void p2p_admit(P2p *p2p, Mac peer) {
    g_autoptr(Radio) radio = survey(p2p);
    if (!p2p->group || !radio)
        return;
    p2p->guest = peer;
    timer_set(&p2p->watchdog, USEC_NEVER);
    /* A radio that dozes for one interface is deaf on the other too. */
    nl80211_set_power_save(p2p->setup.nl, group_interface_index(p2p->group), false);
    if (nl80211_set_power_save(p2p->setup.nl, radio->station_index, false))
        p2p->dozing_station = radio->station_index;
    group_admit(p2p->group, peer);
}

void p2p_dismiss(P2p *p2p, Mac peer) {
    if (!p2p->group)
        return;
    bool was_guest = mac_equal(peer, p2p->guest);
    if (!p2p->group_is_lobby && (was_guest || mac_equal(peer, p2p->group_peer))) {
        p2p_end_group(p2p);
        return;
    }
    group_expel(p2p->group, peer);
    if (was_guest) {
        p2p->guest = (Mac){0};
        restore_power_save(p2p);
        p2p_settle_soon(p2p);
    }
}

bool p2p_is_ready(const P2p *p2p) {
    return !p2p->failure && (p2p->group || p2p->listening > 0 || p2p->attempt.way != WAY_UNSAID);
}

unsigned p2p_frequency(const P2p *p2p) {
    return p2p->group ? nl80211_frequency(p2p->setup.nl, group_interface_index(p2p->group)) : 0;
}

LinkQuality p2p_quality(const P2p *p2p) {
    return p2p->group ? group_quality(p2p->group, p2p->setup.nl) : (LinkQuality){0};
}
