/* Runs the sink's one group, from its start to its end. */
#include <string.h>

#include "base/log.h"
#include "link/net/addressing.h"
#include "link/p2p/p2p-private.h"

#define MAX_CANDIDATES 4
#define SCAN_TIMEOUT SECONDS(15)
#define AUTONOMOUS_RETRY SECONDS(1)
/* Longer than a prompt, so that a group is not taken from under one. */
#define VACANT_TIMEOUT SECONDS(45)

void p2p_settle_soon(P2p *p2p) {
    timer_set(&p2p->settle, 0);
}

void p2p_fail(P2p *p2p, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (!p2p->failure)
        p2p->failure = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    p2p_settle_soon(p2p);
}

void p2p_call(P2p *p2p, const char *method, GVariant *arguments, ReplyCallback callback) {
    bus_client_call(p2p->wpa, p2p->path, WPA_P2P, method, arguments, NULL, callback);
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
        advertising_settle(p2p, radio);
    p2p->setup.callbacks->changed(p2p->setup.data);
}

static void restore_power_save(P2p *p2p) {
    if (p2p->dozing_station)
        nl80211_set_power_save(p2p->setup.nl, p2p->dozing_station, true);
    p2p->dozing_station = 0;
}

void p2p_end_group(P2p *p2p) {
    if (p2p->group && strcmp(p2p_group_path(p2p->group), p2p->path) != 0) {
        g_free(p2p->ending_path);
        p2p->ending_path = g_strdup(p2p_group_path(p2p->group));
    }
    g_clear_pointer(&p2p->group, p2p_group_free);
    g_clear_pointer(&p2p->connection, nm_connection_free);
    p2p->group_is_autonomous = p2p->group_is_open = false;
    p2p->admitted = p2p->group_peer = (Mac){0};
    restore_power_save(p2p);
    if (!p2p->scanning && !p2p->autonomous_starting)
        timer_set(&p2p->watchdog, USEC_NEVER);
    p2p_settle_soon(p2p);
}

void p2p_lose_group(P2p *p2p, const char *cause) {
    Mac peer = p2p->admitted.text[0] ? p2p->admitted : p2p->group_peer;
    p2p->autonomous_not_before = usec_now() + AUTONOMOUS_RETRY;
    p2p_end_group(p2p);
    if (p2p->attempt.peer.text[0])
        attempt_fail(p2p, cause ? cause : "pairing: the group ended before the device was in");
    else if (peer.text[0])
        p2p->setup.callbacks->left(p2p->setup.data, peer, cause);
}

static void on_watchdog(void *data) {
    P2p *p2p = data;
    if (p2p->autonomous_starting)
        p2p_fail(
            p2p,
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
    if (p2p->group_is_autonomous)
        p2p_fail(p2p, "%s", cause);
    else
        p2p_lose_group(p2p, text);
}

void p2p_open_group(P2p *p2p) {
    g_autoptr(GError) error = NULL;
    if (!p2p->group || p2p->group_is_open ||
        (p2p->connection && !nm_connection_is_adopted(p2p->connection)))
        return;
    p2p->group_is_open = true;
    if (!p2p_group_open(p2p->group, p2p->subnet, p2p->group_peer, &error))
        on_group_failed(p2p, error->message);
}

static void on_group_described(void *data, P2pGroup *group) {
    P2p *p2p = data;
    unsigned index = 0;
    g_ptr_array_find(p2p->candidates, group, &index);
    g_ptr_array_steal_index(p2p->candidates, index);
    p2p_settle_soon(p2p);

    /* NetworkManager has removed it already. */
    if (!p2p_group_interface_index(group) || !p2p_group_credential(group)->key[0]) {
        p2p_group_free(group);
        return;
    }
    const PersistentGroup *stored =
        persistent_groups_find(p2p->persistent_groups, p2p_group_credential(group));
    bool is_shared = stored && !stored->peer.text[0];
    bool is_autonomous = is_shared && p2p->autonomous_starting;
    bool is_awaited = p2p->attempt.way == WAY_REINVOKE
                          ? stored != NULL
                          : p2p->attempt.way != WAY_UNSAID && !is_shared;
    g_autoptr(GError) error = NULL;
    if (!stored && !p2p->autonomous_starting && p2p->attempt.way == WAY_UNSAID) {
        p2p_group_free(group);
        return;
    }
    bool claimed = p2p_group_claim(group, &error);
    bool is_wanted = is_autonomous ? p2p->attempt.way == WAY_UNSAID : is_awaited;
    /* Without an attempt, a group that is not stored is the lobby under a key revoked meanwhile. */
    p2p->autonomous_starting &= !is_autonomous && (stored || is_awaited);
    if (!claimed)
        p2p_fail(p2p, "%s", error->message);
    if (!claimed || !is_wanted || p2p->group) {
        p2p_group_free(group);
        return;
    }

    p2p->group = group;
    p2p->group_is_autonomous = is_autonomous;
    p2p->group_peer = is_autonomous ? (Mac){0} : p2p->attempt.peer;
    timer_set(&p2p->watchdog, is_autonomous ? USEC_NEVER : usec_now() + VACANT_TIMEOUT);
    log_debug("group on %s, %u MHz, as %s", p2p_group_interface(group), p2p_frequency(p2p),
              p2p_group_credential(group)->ours ? "owner" : "client");
    if (p2p->advertisement.lan_host[0])
        advertising_point_to_lan(p2p);
    p2p_open_group(p2p);
}

static void on_joined(void *data, const Peer *peer) {
    P2p *p2p = data;
    bool expected = attempt_is_met_by(p2p, peer->address);
    bool by_grant = expected && p2p->attempt.granted;
    if (expected)
        attempt_succeed(p2p);
    apps_refresh_soon(p2p);
    Credential credential = *p2p_group_credential(p2p->group);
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

static void on_group_gone(P2p *p2p, const char *path) {
    if (p2p->group && strcmp(path, p2p_group_path(p2p->group)) == 0) {
        if (p2p->attempt.way == WAY_REINVOKE)
            invitation_try_again(p2p);
        else
            p2p_lose_group(p2p, NULL);
    }
    p2p_settle_soon(p2p);
}

static void on_interface_removed(P2p *p2p, const char *path) {
    on_group_gone(p2p, path);
    if (g_strcmp0(path, p2p->ending_path) == 0) {
        g_clear_pointer(&p2p->ending_path, g_free);
        attempt_note_group_end(p2p);
    }
}

static void on_group_started(P2p *p2p, GVariant *arguments) {
    static const P2pGroupCallbacks callbacks = {on_group_described, on_joined, on_left,
                                                on_reachable, on_group_failed};
    P2pGroup *group = p2p->candidates->len < MAX_CANDIDATES
                          ? p2p_group_new(p2p->setup.bus, p2p->path, arguments, &callbacks, p2p)
                          : NULL;
    if (group)
        g_ptr_array_add(p2p->candidates, group);
}

/* With no network, NetworkManager scans every few seconds to every two minutes, and the picture
 * stutters meanwhile. Some drivers refuse this call; those that scan in firmware do not need it. */
static void discourage_scan(P2p *p2p) {
    if (p2p->connection && p2p->attempt.way != WAY_AWAIT &&
        station_state(p2p->station) == STATION_UNUSED)
        bus_client_call(p2p->wpa, p2p->path, WPA_INTERFACE, "AbortScan", NULL, NULL, NULL);
}

static void on_signal(void *data, const char *path, const char *member, GVariant *arguments) {
    P2p *p2p = data;
    const char *ended = "";
    gboolean scanning = FALSE;
    if (strcmp(member, "InterfaceRemoved") == 0 &&
        g_variant_is_of_type(arguments, G_VARIANT_TYPE("(o)"))) {
        g_variant_get(arguments, "(&o)", &ended);
        on_interface_removed(p2p, ended);
    } else if (strcmp(path, p2p->path) != 0 && strcmp(member, "GroupFormationFailure") != 0) {
        /* That one signal of the device's comes from the interface of the group that failed. */
        for (unsigned i = 0; i < p2p->candidates->len; i++)
            p2p_group_handle_signal(p2p->candidates->pdata[i], path, member, arguments);
        if (p2p->group)
            p2p_group_handle_signal(p2p->group, path, member, arguments);
    } else if (strcmp(member, "GroupStarted") == 0) {
        on_group_started(p2p, arguments);
    } else if (strcmp(member, "GroupFinished") == 0) {
        bus_lookup(arguments, "interface_object", "&o", &ended);
        on_group_gone(p2p, ended);
    } else if (strcmp(member, "DeviceFound") == 0 || strcmp(member, "DeviceLost") == 0) {
        apps_refresh_soon(p2p);
    } else if (strcmp(member, "ScanDone") == 0 && p2p->scanning) {
        timer_set(&p2p->watchdog, 0);
    } else if (bus_lookup(arguments, "Scanning", "b", &scanning) && scanning) {
        discourage_scan(p2p);
    } else {
        attempt_handle_signal(p2p, member, arguments);
    }
}

static void on_station(void *data, StationEvent event) {
    P2p *p2p = data;
    listener_note_station(p2p->listener, event);
    if (event == STATION_CHANGED)
        p2p_settle_soon(p2p);
    else
        attempt_note_scan_end(p2p);
}

void p2p_note_event(P2p *p2p, const RadioEvent *event) {
    InvitationResponse response;
    if (event->kind == RADIO_STATION_WENT)
        attempt_note_departure(p2p, event->interface);
    else if (event->radio != p2p->setup.radio)
        return;
    else if (event->kind == RADIO_ON_CHANNEL)
        listener_note_period(p2p->listener);
    else if (event->kind == RADIO_EAPOL_SENT && p2p->wps_monitor)
        wps_monitor_note_frame(p2p->wps_monitor, event->frame, event->frame_size);
    else if (event->kind == RADIO_FRAME_SENT &&
             p2p_read_invitation_response(event->frame, event->frame_size, &response))
        invitation_note_response(p2p, &response);
}

static void on_persistent_groups_loaded(void *data, const char *failure) {
    P2p *p2p = data;
    p2p->persistent_groups_loaded = true;
    if (failure)
        p2p_fail(p2p,
                 "wpa_supplicant has no P2P on this adapter (%s); check that it was built with it",
                 failure);
    p2p_settle_soon(p2p);
}

void p2p_set_groups(P2p *p2p, GArray *groups) {
    g_autoptr(Radio) radio = survey(p2p);
    Mac address = !radio                      ? (Mac){0}
                  : radio->p2p_device.text[0] ? radio->p2p_device
                                              : radio->station_address;
    g_clear_pointer(&p2p->persistent_groups, persistent_groups_free);
    p2p->persistent_groups_loaded = false;
    p2p->persistent_groups = persistent_groups_new(p2p->setup.bus, p2p->path, address, groups,
                                                   on_persistent_groups_loaded, p2p);
}

static void free_candidate(void *group) {
    p2p_group_free(group);
}

P2p *p2p_new(const P2pSetup *setup, Advertisement advertisement) {
    P2p *p2p = g_new(P2p, 1);
    *p2p = (P2p){*setup,
                 g_strdup(setup->path),
                 g_strdup(setup->nm_device),
                 bus_client_new(setup->bus, WPA_SERVICE, p2p),
                 advertisement,
                 .candidates = g_ptr_array_new_with_free_func(free_candidate),
                 .leftovers = g_array_new(FALSE, FALSE, sizeof(int)),
                 .askers = g_array_new(FALSE, FALSE, sizeof(Request)),
                 .apps = g_array_new(FALSE, FALSE, sizeof(AppPeer)),
                 .new_apps = g_array_new(FALSE, FALSE, sizeof(AppPeer))};
    timer_init(&p2p->apps_timer, apps_refresh, p2p);
    timer_init(&p2p->settle, settle, p2p);
    timer_init(&p2p->review, settle, p2p);
    timer_init(&p2p->watchdog, on_watchdog, p2p);
    timer_init(&p2p->attempt_timer, attempt_on_timeout, p2p);
    bus_client_subscribe(p2p->wpa, NULL, NULL, NULL, on_signal);
    p2p->station = station_new(setup->bus, setup->path, setup->nm_station, on_station, p2p);
    p2p->listener = listener_new(setup->bus, setup->path, p2p->station);
    advertising_begin(p2p);
    /* A daemon that was killed has left its own behind. */
    apps_advertise(p2p, advertisement.app_oui, advertisement.app_oui);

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
    if (p2p->needs_flush)
        p2p_call(p2p, "Flush", NULL, NULL);
    listener_free(p2p->listener);
    station_free(p2p->station);
    advertising_end(p2p);
    apps_advertise(p2p, p2p->advertisement.app_oui, 0);

    g_ptr_array_unref(p2p->candidates);
    g_clear_pointer(&p2p->persistent_groups, persistent_groups_free);
    bus_client_free(p2p->wpa);
    timer_deinit(&p2p->settle);
    timer_deinit(&p2p->review);
    timer_deinit(&p2p->watchdog);
    timer_deinit(&p2p->attempt_timer);
    g_array_unref(p2p->leftovers);
    g_array_unref(p2p->askers);
    timer_deinit(&p2p->apps_timer);
    g_array_unref(p2p->apps);
    g_array_unref(p2p->new_apps);
    g_free(p2p->ending_path);
    g_free(p2p->failure);
    g_free(p2p->path);
    g_free(p2p->nm_device);
    g_free(p2p);
}

void p2p_set_advertisement(P2p *p2p, Advertisement advertisement) {
    Advertisement before = p2p->advertisement;
    bool has_new_host = strcmp(advertisement.lan_host, before.lan_host) != 0 ||
                        advertisement.lan_address != before.lan_address;
    p2p->advertisement = advertisement;
    if (advertisement.app_oui != before.app_oui)
        apps_advertise(p2p, before.app_oui, advertisement.app_oui);
    if (has_new_host || advertisement.available != before.available ||
        advertisement.by_button != before.by_button || advertisement.by_pin != before.by_pin)
        advertising_renew(p2p);
    if (has_new_host)
        advertising_point_to_lan(p2p);
}

void p2p_review(P2p *p2p) {
    if (p2p->nm_device)
        advertising_renew(p2p);
    p2p_settle_soon(p2p);
}

void p2p_admit(P2p *p2p, Mac peer) {
    g_autoptr(Radio) radio = survey(p2p);
    if (!p2p->group || !radio)
        return;
    p2p->admitted = peer;
    p2p_settle_soon(p2p);
    timer_set(&p2p->watchdog, USEC_NEVER);
    /* A radio that dozes for one interface is deaf on the other too. */
    nl80211_set_power_save(p2p->setup.nl, p2p_group_interface_index(p2p->group), false);
    if (nl80211_set_power_save(p2p->setup.nl, radio->station_index, false))
        p2p->dozing_station = radio->station_index;
    p2p_group_admit(p2p->group, peer);
}

void p2p_dismiss(P2p *p2p, Mac peer) {
    if (!p2p->group)
        return;
    bool was_admitted = mac_equal(peer, p2p->admitted);
    if (!p2p->group_is_autonomous && (was_admitted || mac_equal(peer, p2p->group_peer))) {
        p2p_end_group(p2p);
        return;
    }
    p2p_group_expel(p2p->group, peer);
    if (was_admitted) {
        p2p->admitted = (Mac){0};
        restore_power_save(p2p);
        p2p_settle_soon(p2p);
    }
}

bool p2p_is_ready(const P2p *p2p) {
    return !p2p->failure && (p2p->group || listener_mode(p2p->listener) != LISTEN_OFF ||
                             p2p->attempt.way != WAY_UNSAID);
}

unsigned p2p_frequency(const P2p *p2p) {
    return p2p->group ? nl80211_frequency(p2p->setup.nl, p2p_group_interface_index(p2p->group)) : 0;
}

LinkQuality p2p_quality(const P2p *p2p) {
    return p2p->group ? p2p_group_quality(p2p->group, p2p->setup.nl) : (LinkQuality){0};
}
