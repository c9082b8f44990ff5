/* Runs the sink's one P2P group, from its start to its end, and joins the parts around it. Events
 * only change the state; settle() then brings the adapter in line with it. */
#include "link/p2p/p2p.h"

#include <string.h>

#include "base/log.h"
#include "link/net/addressing.h"
#include "link/nl80211/survey.h"
#include "link/p2p/formation.h"
#include "link/p2p/outsider.h"
#include "link/p2p/sweeper.h"

#define MAX_CANDIDATES 4
#define SCAN_TIMEOUT SECONDS(15)
#define AUTONOMOUS_TIMEOUT SECONDS(30)
#define AUTONOMOUS_RETRY SECONDS(1)
/* Long enough for the user to tap again. */
#define AUTONOMOUS_PAUSE SECONDS(90)
/* The same, but short, since a paired device that came by invitation meanwhile would lose its key.
 */
#define HIDING_TIME SECONDS(30)
#define HIDING_INTERVAL SECONDS(90)
/* In this time a device that has heard "unknown group" starts to pair. */
#define PAIRING_AFRESH_TIME SECONDS(10)
/* Longer than a prompt lasts, so that a P2P group does not end while the user is being asked. */
#define VACANT_TIMEOUT SECONDS(45)

struct P2p {
    P2pSetup setup;
    char *path, *nm_device;
    BusClient *wpa;
    Station *station;
    Listener *listener;
    Advertising *advertising;
    Apps *apps;
    Sweeper *sweeper;
    Starter *starter;
    Outsider *outsider;
    Formation *formation;
    /* The first two both run settle(): at once, and at a set time. */
    Timer settle, review, watchdog;
    Failure failure;

    Radio *radio; /* as settle() last found it, or NULL */
    GroupState state;
    OpenPorts ports;
    bool station_carries_stream, stands_back;
    bool groups_are_loaded, is_scanning;
    GPtrArray *candidates; /* groups that have started and may be ours */
    bool group_is_open;    /* it has addresses */
    uint32_t subnet;
    bool autonomous_is_starting;
    Usec autonomous_not_before;
    bool shared_is_hidden; /* until the autonomous group may start */
    Usec hiding_not_before;
};

static void settle_soon(void *data) {
    P2p *p2p = data;
    timer_set(&p2p->settle, 0);
}

/* Records the first failure, which settle() then reports. */
static void fail(void *data, const Failure *failure) {
    P2p *p2p = data;
    if (!p2p->failure.code)
        p2p->failure = failure_at(STAGE_WIFI, failure);
    settle_soon(p2p);
}

static FormationStatus forming(const P2p *p2p) {
    return formation_status(p2p->formation);
}

static bool expects_group(const P2p *p2p) {
    return p2p->autonomous_is_starting || forming(p2p).forms_group;
}

static Radio *survey(const P2p *p2p) {
    g_autoptr(GPtrArray) radios = nl80211_survey(p2p->setup.nl);
    for (unsigned i = 0; i < radios->len; i++)
        if (((const Radio *)radios->pdata[i])->index == p2p->setup.radio)
            return g_ptr_array_steal_index(radios, i);
    return NULL;
}

static Tuning tuning(const P2p *p2p) {
    const P2pGroup *group = p2p->state.group;
    return group ? nl80211_tuning(p2p->setup.nl, p2p_group_interface_index(group)) : (Tuning){0};
}

static void end_group(void *data) {
    P2p *p2p = data;
    GroupState *state = &p2p->state;
    /* A group on the adapter's own interface leaves that in place. */
    if (state->group && strcmp(p2p_group_path(state->group), p2p->path) != 0) {
        g_free(state->last_group_path);
        state->last_group_path = g_strdup(p2p_group_path(state->group));
    }
    g_clear_pointer(&state->group, p2p_group_free);
    formation_note_group_end(p2p->formation);
    state->is_autonomous = p2p->group_is_open = false;
    state->admitted = state->group_peer = (Mac){0};
    apps_set_go(p2p->apps, (Mac){0}, NULL);
    if (!p2p->is_scanning && !p2p->autonomous_is_starting)
        timer_set(&p2p->watchdog, USEC_NEVER);
    settle_soon(p2p);
}

/* Ends the P2P group, and reports the peer that was in it or was joining it. */
static void lose_group(void *data, const Failure *failure) {
    P2p *p2p = data;
    Mac peer = p2p->state.admitted.text[0] ? p2p->state.admitted : p2p->state.group_peer;
    p2p->autonomous_not_before = usec_now() + AUTONOMOUS_RETRY;
    end_group(p2p);
    if (forming(p2p).has_peer)
        formation_fail(p2p->formation, failure ? failure : FAILURE(FAILURE_GROUP_ENDED_EARLY));
    else if (peer.text[0])
        p2p->setup.callbacks->left(p2p->setup.data, peer, failure);
}

static void pause_autonomous_group(void *data) {
    P2p *p2p = data;
    end_group(p2p);
    p2p->autonomous_not_before = usec_now() + AUTONOMOUS_PAUSE;
}

static void hide_shared_group(P2p *p2p, bool hides) {
    if (hides != p2p->shared_is_hidden)
        persistent_groups_hide_shared(p2p->state.persistent, hides);
    p2p->shared_is_hidden = hides;
}

/* A forgotten phone would try its old key for as long as the autonomous group keeps its SSID. It
 * drops the key only when an invitation is answered with "unknown group", and it sends one only
 * while the group is not running. */
static void on_wrong_key(void *data) {
    P2p *p2p = data;
    FormationStatus formation = forming(p2p);
    if (p2p->state.admitted.text[0] || usec_now() < p2p->hiding_not_before ||
        !persistent_groups_have_shared_psk(p2p->state.persistent) ||
        (p2p->state.is_autonomous ? formation.has_peer : !formation.reinvokes))
        return;
    formation_withdraw(p2p->formation);
    end_group(p2p);
    hide_shared_group(p2p, true);
    p2p->autonomous_not_before = usec_now() + HIDING_TIME;
    p2p->hiding_not_before = usec_now() + HIDING_INTERVAL;
    p2p->setup.callbacks->left(p2p->setup.data, (Mac){0}, FAILURE(FAILURE_INVITATION_DECLINED));
}

static void on_autonomous_group_added(void *p2p, const char *refusal) {
    if (refusal)
        fail(p2p, FAILURE(FAILURE_SUPPLICANT_REFUSED, refusal));
}

/* The sweeper removes the interface that is left of it. */
static void on_wide_group_stuck(void *data) {
    P2p *p2p = data;
    if (p2p->autonomous_is_starting)
        timer_set(&p2p->watchdog, USEC_NEVER);
    p2p->autonomous_is_starting = false;
    settle_soon(p2p);
}

static void start_autonomous_group(P2p *p2p, unsigned frequency) {
    const PersistentGroup *group = persistent_groups_find_peer(p2p->state.persistent, (Mac){0});
    if (!group) {
        fail(p2p, FAILURE(FAILURE_PERSISTENT_GROUP_REFUSED));
        return;
    }
    p2p->autonomous_is_starting = true;
    timer_set(&p2p->watchdog, usec_now() + AUTONOMOUS_TIMEOUT);
    starter_add_group(p2p->starter, persistent_groups_path(p2p->state.persistent, group), frequency,
                      true, on_autonomous_group_added, p2p);
}

/* On an adapter with one channel, wpa_supplicant disables a network that is not on the group's. On
 * one with two, the radio would leave the channel of a stream. */
static bool wants_autonomous_group(const P2p *p2p, const Radio *radio, unsigned frequency) {
    StationState state = station_state(p2p->station);
    return p2p->setup.autonomous && !p2p->stands_back &&
           (!p2p->station_carries_stream || frequency == radio->station_frequency) &&
           (radio->has_spare_channel || state == STATION_UNUSED || state == STATION_CONNECTED);
}

static bool group_has_old_key(const GroupState *state) {
    return !persistent_groups_find(state->persistent, p2p_group_credential(state->group));
}

static bool autonomous_group_is_outdated(const P2p *p2p, const Radio *radio, unsigned frequency) {
    const GroupState *state = &p2p->state;
    unsigned running = tuning(p2p).frequency;
    bool must_move =
        (state->channel_is_fixed || frequency == radio->station_frequency) && frequency != running;
    return must_move || !wants_autonomous_group(p2p, radio, running) || group_has_old_key(state) ||
           netif_is_in_use(p2p->subnet, 24, p2p_group_interface_index(state->group));
}

/* Keeps the sink discoverable: as the GO of the autonomous group, or else in the Listen state. */
static void stay_discoverable(P2p *p2p, const Radio *radio) {
    GroupState *state = &p2p->state;
    FormationStatus formation = forming(p2p);
    unsigned frequency = radio_choose_frequency(radio, p2p->setup.set_frequency);
    starter_allow_wide(p2p->starter, radio_width(radio, frequency) > 20);
    state->channel_is_fixed = radio->station_frequency && !radio->has_spare_channel;
    if (state->is_autonomous && !state->admitted.text[0] && !formation.has_peer &&
        autonomous_group_is_outdated(p2p, radio, frequency))
        end_group(p2p);

    bool is_free = !state->group && !p2p->autonomous_is_starting && !formation.forms_group;
    Usec next = p2p->stands_back ? USEC_NEVER : formation_clean_up(p2p->formation);
    bool may_start = usec_now() >= p2p->autonomous_not_before;
    if (may_start)
        hide_shared_group(p2p, false);
    else
        next = MIN(next, p2p->autonomous_not_before);
    if (is_free) {
        p2p->subnet = netif_find_free_subnet(-1);
        if (!p2p->subnet)
            fail(p2p, FAILURE(FAILURE_NO_FREE_SUBNET));
        advertising_prefer_frequency(p2p->advertising, radio, frequency);
    }
    if (is_free && may_start && wants_autonomous_group(p2p, radio, frequency))
        start_autonomous_group(p2p, frequency);
    timer_set(&p2p->review, next);

    /* "Unavailable" is true only of a sink that is in use. */
    advertising_accept_invitations(p2p->advertising, !state->admitted.text[0] &&
                                                         !formation.is_negotiated &&
                                                         !p2p->stands_back);
    /* A phone that found us listening would go on looking there, and not on the group's channel. */
    bool group_is_near = wants_autonomous_group(p2p, radio, frequency) &&
                         usec_now() + AUTONOMOUS_RETRY >= p2p->autonomous_not_before;
    bool listens = is_free && !group_is_near && !p2p->stands_back && !p2p->station_carries_stream;
    listener_set_mode(p2p->listener, formation.awaits_peer ? LISTEN_FOR_PEER
                                     : listens             ? LISTEN_IDLE
                                                           : LISTEN_OFF);
}

static void follow_outsider(P2p *p2p, const Radio *radio) {
    OutsiderState outsider = outsider_state(p2p->outsider);
    bool has_group = p2p->candidates->len == 0 && !expects_group(p2p) &&
                     outsider_has_group(p2p->setup.nl, radio);
    p2p->stands_back =
        !p2p->state.admitted.text[0] && (outsider == OUTSIDER_CONNECTED || has_group);
    advertising_pause(p2p->advertising, p2p->stands_back || outsider == OUTSIDER_UNKNOWN);
}

/* With no network, NetworkManager scans every few seconds to every two minutes, and the picture
 * stutters meanwhile. With one, a scan is needed to find it or to roam, but may outlast the 15 s
 * that a negotiated group has to form. Some drivers refuse this call; those that scan in firmware
 * do not need it. */
static void discourage_scan(P2p *p2p) {
    FormationStatus formation = forming(p2p);
    StationState station = station_state(p2p->station);
    if (formation.has_connection && !formation.awaits_peer &&
        (station == STATION_UNUSED || (station != STATION_JOINING && formation.is_negotiated)))
        bus_client_call(p2p->wpa, p2p->path, WPA_INTERFACE, "AbortScan", NULL, NULL, NULL);
}

static void settle(void *data) {
    P2p *p2p = data;
    if (p2p->failure.code) {
        Failure failure = p2p->failure;
        p2p->setup.failed(p2p->setup.owner, &failure);
        return;
    }
    /* A scan may have begun just before the negotiation ended. */
    if (forming(p2p).is_negotiated && station_is_scanning(p2p->station))
        discourage_scan(p2p);
    g_clear_pointer(&p2p->radio, radio_free);
    const Radio *radio = p2p->radio = survey(p2p);
    if (radio)
        follow_outsider(p2p, radio);
    if (radio && p2p->candidates->len == 0)
        sweeper_sweep(p2p->sweeper, radio,
                      p2p->state.group ? p2p_group_interface(p2p->state.group) : NULL,
                      expects_group(p2p));
    if (radio && p2p->groups_are_loaded && !p2p->is_scanning && !sweeper_is_busy(p2p->sweeper) &&
        outsider_state(p2p->outsider) != OUTSIDER_UNKNOWN)
        stay_discoverable(p2p, radio);
    p2p->setup.callbacks->changed(p2p->setup.data);
}

static void on_watchdog(void *data) {
    P2p *p2p = data;
    if (p2p->autonomous_is_starting)
        fail(p2p, FAILURE(FAILURE_AUTONOMOUS_GROUP_STUCK));
    else if (p2p->is_scanning)
        p2p->is_scanning = false;
    else
        lose_group(p2p, NULL);
    settle_soon(p2p);
}

static void on_addressing_failed(void *data, const GError *error) {
    P2p *p2p = data;
    Failure failure = failure_from_error(error, FAILURE_ADDRESS_OTHER);
    if (p2p->state.is_autonomous)
        fail(p2p, &failure);
    else
        lose_group(p2p, &failure);
}

static void open_group(void *data) {
    P2p *p2p = data;
    g_autoptr(GError) error = NULL;
    if (!p2p->state.group || p2p->group_is_open || forming(p2p).awaits_adoption)
        return;
    p2p->group_is_open = true;
    if (!p2p_group_open(p2p->state.group, p2p->subnet, p2p->state.group_peer, &error))
        on_addressing_failed(p2p, error);
}

static void open_ports(P2p *p2p) {
    g_autoptr(GError) error = NULL;
    if (p2p->state.group && !p2p_group_open_ports(p2p->state.group, &p2p->ports, &error)) {
        Failure failure = failure_from_error(error, FAILURE_WIFI_OTHER);
        fail(p2p, &failure);
    }
}

static void take_group(P2p *p2p, P2pGroup *group, bool is_autonomous) {
    bool is_go = p2p_group_credential(group)->ours;
    p2p->state.group = group;
    p2p->state.is_autonomous = is_autonomous;
    p2p->state.group_peer = is_autonomous ? (Mac){0} : forming(p2p).peer;
    timer_set(&p2p->watchdog, is_autonomous ? USEC_NEVER : usec_now() + VACANT_TIMEOUT);
    log_debug("group on %s, %u MHz, as %s", p2p_group_interface(group), tuning(p2p).frequency,
              is_go ? "GO" : "client");
    apps_set_go(p2p->apps, p2p->state.group_peer, is_go ? NULL : p2p_group_path(group));
    p2p_group_set_vendor_extensions(group, advertising_vendor_extensions(p2p->advertising));
    open_ports(p2p);
    open_group(p2p);
}

static void on_group_described(void *data, P2pGroup *group) {
    P2p *p2p = data;
    FormationStatus formation = forming(p2p);
    unsigned index = 0;
    g_ptr_array_find(p2p->candidates, group, &index);
    g_ptr_array_steal_index(p2p->candidates, index);
    settle_soon(p2p);

    const Credential *credential = p2p_group_credential(group);
    const PersistentGroup *stored = persistent_groups_find(p2p->state.persistent, credential);
    bool is_removed = !p2p_group_interface_index(group) || !credential->key[0];
    bool is_another_programs = !stored && !p2p->autonomous_is_starting && !formation.forms_group;
    if (is_removed || is_another_programs) {
        p2p_group_free(group);
        return;
    }
    bool is_shared = stored && !stored->peer.text[0];
    bool is_autonomous = is_shared && p2p->autonomous_is_starting;
    bool is_awaited = formation.reinvokes ? stored != NULL : formation.forms_group && !is_shared;
    bool is_wanted = is_autonomous ? !formation.forms_group : is_awaited;
    /* With no peer on its way, a group that is not stored is the autonomous one, under a credential
     * that was revoked meanwhile. */
    p2p->autonomous_is_starting &= !is_autonomous && (stored || is_awaited);

    g_autoptr(GError) error = NULL;
    if (!p2p_group_claim(group, &error)) {
        Failure failure = failure_from_error(error, FAILURE_WIFI_OTHER);
        fail(p2p, &failure);
    }
    if (!error && is_wanted && !p2p->state.group)
        take_group(p2p, group, is_autonomous);
    else
        p2p_group_free(group);
}

static void on_joined(void *data, const Peer *peer) {
    P2p *p2p = data;
    bool by_grant = formation_note_joined(p2p->formation, peer->address);
    apps_refresh_soon(p2p->apps);
    Credential credential = *p2p_group_credential(p2p->state.group);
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
    if (p2p->state.group && strcmp(path, p2p_group_path(p2p->state.group)) == 0) {
        if (forming(p2p).reinvokes)
            formation_reinvoke_again(p2p->formation);
        else
            lose_group(p2p, NULL);
    }
    settle_soon(p2p);
}

static void on_group_started(P2p *p2p, GVariant *arguments) {
    static const P2pGroupCallbacks callbacks = {.described = on_group_described,
                                                .joined = on_joined,
                                                .left = on_left,
                                                .reachable = on_reachable,
                                                .failed = on_addressing_failed,
                                                .wrong_key = on_wrong_key};
    P2pGroup *group = p2p->candidates->len < MAX_CANDIDATES
                          ? p2p_group_new(p2p->setup.bus, p2p->path, arguments, &callbacks, p2p)
                          : NULL;
    if (group)
        g_ptr_array_add(p2p->candidates, group);
}

static void on_signal(void *data, const char *path, const char *member, GVariant *arguments) {
    P2p *p2p = data;
    const char *ended = "";
    const char *state = "";
    gboolean scanning = FALSE;
    if (strcmp(member, "GroupStarted") == 0 ||
        (strcmp(path, p2p->path) != 0 && bus_lookup(arguments, "State", "&s", &state) &&
         strcmp(state, "completed") == 0))
        starter_note_on_air(p2p->starter);

    if (strcmp(member, "InterfaceRemoved") == 0 &&
        g_variant_is_of_type(arguments, G_VARIANT_TYPE("(o)"))) {
        g_variant_get(arguments, "(&o)", &ended);
        on_group_gone(p2p, ended);
    } else if (strcmp(path, p2p->path) != 0 && strcmp(member, "GroupFormationFailure") != 0 &&
               strcmp(member, "WpsFailed") != 0) {
        /* Those two concern the device, although they come from the interface of the group that
         * failed. */
        for (unsigned i = 0; i < p2p->candidates->len; i++)
            p2p_group_handle_signal(p2p->candidates->pdata[i], path, member, arguments);
        if (p2p->state.group)
            p2p_group_handle_signal(p2p->state.group, path, member, arguments);
    } else if (strcmp(member, "GroupStarted") == 0) {
        on_group_started(p2p, arguments);
    } else if (strcmp(member, "GroupFinished") == 0) {
        bus_lookup(arguments, "interface_object", "&o", &ended);
        on_group_gone(p2p, ended);
    } else if (strcmp(member, "DeviceFound") == 0 || strcmp(member, "DeviceLost") == 0) {
        apps_refresh_soon(p2p->apps);
    } else if (strcmp(member, "ScanDone") == 0 && p2p->is_scanning) {
        timer_set(&p2p->watchdog, 0);
    } else if (bus_lookup(arguments, "Scanning", "b", &scanning) && scanning) {
        discourage_scan(p2p);
    } else if (!p2p->stands_back) {
        formation_handle_signal(p2p->formation, member, arguments);
    }
}

static void on_station(void *data, StationEvent event) {
    P2p *p2p = data;
    listener_note_station(p2p->listener, event);
    if (event == STATION_CHANGED)
        settle_soon(p2p);
}

void p2p_note_event(P2p *p2p, const RadioEvent *event) {
    InvitationResponse response;
    if (event->kind == RADIO_STATION_WENT) {
        if (p2p->state.group && event->interface == p2p_group_interface_index(p2p->state.group))
            formation_note_departure(p2p->formation);
    } else if (event->radio != p2p->setup.radio) {
        return;
    } else if (event->kind == RADIO_ON_CHANNEL) {
        listener_note_period(p2p->listener);
    } else if (event->kind == RADIO_EAPOL_SENT) {
        formation_note_eapol(p2p->formation, event->frame, event->frame_size);
    } else if (event->kind == RADIO_FRAME_SENT &&
               p2p_read_invitation_response(event->frame, event->frame_size, &response)) {
        if (p2p->shared_is_hidden && response.status == P2P_STATUS_UNKNOWN_GROUP) {
            hide_shared_group(p2p, false);
            p2p->autonomous_not_before = usec_now() + PAIRING_AFRESH_TIME;
            settle_soon(p2p);
        }
        formation_note_invitation_response(p2p->formation, &response);
    }
}

static void on_groups_loaded(void *data, const char *cause) {
    P2p *p2p = data;
    p2p->groups_are_loaded = true;
    if (cause)
        fail(p2p, FAILURE(FAILURE_SUPPLICANT_LACKS_P2P, cause));
    settle_soon(p2p);
}

void p2p_set_groups(P2p *p2p, GArray *groups) {
    g_autoptr(Radio) radio = survey(p2p);
    Mac address = !radio                      ? (Mac){0}
                  : radio->p2p_device.text[0] ? radio->p2p_device
                                              : radio->station_address;
    g_clear_pointer(&p2p->state.persistent, persistent_groups_free);
    p2p->groups_are_loaded = p2p->shared_is_hidden = false;
    p2p->state.persistent =
        persistent_groups_new(p2p->setup.bus, p2p->path, address, groups, on_groups_loaded, p2p);
}

static void set_groups(void *p2p, GArray *groups) {
    p2p_set_groups(p2p, groups);
}

static void free_candidate(void *group) {
    p2p_group_free(group);
}

/* The quietest channel is chosen from a scan. A connected station has made one, and so has
 * NetworkManager. */
static void scan_if_needed(P2p *p2p) {
    g_autoptr(Radio) radio = survey(p2p);
    p2p->is_scanning = radio && !radio->station_frequency && !p2p->nm_device;
    if (p2p->is_scanning) {
        bus_client_call(p2p->wpa, p2p->path, WPA_INTERFACE, "Scan",
                        g_variant_new_parsed("({'Type': <'active'>, 'AllowRoam': <false>},)"), NULL,
                        NULL);
        timer_set(&p2p->watchdog, usec_now() + SCAN_TIMEOUT);
    }
}

P2p *p2p_new(const P2pSetup *setup, Advertisement advertisement) {
    static const FormationCallbacks callbacks = {.end_group = end_group,
                                                 .open_group = open_group,
                                                 .lose_group = lose_group,
                                                 .pause_autonomous_group = pause_autonomous_group,
                                                 .set_groups = set_groups,
                                                 .failed = fail,
                                                 .changed = settle_soon};
    sd_bus *bus = setup->bus;
    P2p *p2p = g_new(P2p, 1);
    *p2p = (P2p){.setup = *setup,
                 .path = g_strdup(setup->path),
                 .nm_device = g_strdup(setup->nm_device),
                 .wpa = bus_client_new(bus, WPA_SERVICE, p2p),
                 .candidates = g_ptr_array_new_with_free_func(free_candidate)};
    timer_init(&p2p->settle, settle, p2p);
    timer_init(&p2p->review, settle, p2p);
    timer_init(&p2p->watchdog, on_watchdog, p2p);
    bus_client_subscribe(p2p->wpa, NULL, NULL, NULL, on_signal);
    p2p->station = station_new(bus, p2p->path, setup->nm_station, on_station, p2p);
    p2p->listener = listener_new(bus, p2p->path, p2p->station);
    p2p->advertising = advertising_new(bus, p2p->path, setup->name, advertisement, fail, p2p);
    p2p->apps =
        apps_new(bus, p2p->path, advertisement.app_oui, setup->callbacks->changed, setup->data);
    p2p->sweeper = sweeper_new(bus, setup->nl, settle_soon, p2p);
    p2p->starter = starter_new(bus, p2p->path, on_wide_group_stuck, p2p);
    p2p->outsider = outsider_new(bus, p2p->nm_device, settle_soon, p2p);
    p2p->formation = formation_new(
        &(FormationSetup){bus, p2p->path, p2p->nm_device, setup->go_intent, setup->set_frequency,
                          &p2p->state, p2p->advertising, p2p->listener, p2p->starter,
                          setup->callbacks, setup->data, &callbacks, p2p});
    scan_if_needed(p2p);
    settle_soon(p2p);
    return p2p;
}

void p2p_free(P2p *p2p) {
    formation_withdraw(p2p->formation);
    end_group(p2p);
    formation_free(p2p->formation);
    listener_free(p2p->listener);
    station_free(p2p->station);
    advertising_free(p2p->advertising);
    apps_free(p2p->apps);
    sweeper_free(p2p->sweeper);
    starter_free(p2p->starter);
    outsider_free(p2p->outsider);
    g_clear_pointer(&p2p->radio, radio_free);

    g_ptr_array_unref(p2p->candidates);
    g_clear_pointer(&p2p->state.persistent, persistent_groups_free);
    bus_client_free(p2p->wpa);
    timer_deinit(&p2p->settle);
    timer_deinit(&p2p->review);
    timer_deinit(&p2p->watchdog);
    g_free(p2p->state.last_group_path);
    g_free(p2p->path);
    g_free(p2p->nm_device);
    g_free(p2p);
}

void p2p_set_advertisement(P2p *p2p, Advertisement advertisement) {
    apps_set_oui(p2p->apps, advertisement.app_oui);
    if (advertising_set(p2p->advertising, advertisement) && p2p->state.group)
        p2p_group_set_vendor_extensions(p2p->state.group,
                                        advertising_vendor_extensions(p2p->advertising));
}

void p2p_set_use(P2p *p2p, const OpenPorts *ports, bool station_carries_stream) {
    p2p->ports = *ports;
    open_ports(p2p);
    if (station_carries_stream != p2p->station_carries_stream)
        settle_soon(p2p);
    p2p->station_carries_stream = station_carries_stream;
}

void p2p_review(P2p *p2p) {
    if (p2p->nm_device && outsider_state(p2p->outsider) == OUTSIDER_NONE)
        advertising_renew(p2p->advertising);
    settle_soon(p2p);
}

void p2p_grant(P2p *p2p, Mac peer, const char *pin) {
    formation_grant(p2p->formation, peer, pin);
}

void p2p_withdraw(P2p *p2p) {
    formation_withdraw(p2p->formation);
}

void p2p_admit(P2p *p2p, Mac peer) {
    if (!p2p->state.group)
        return;
    p2p->state.admitted = peer;
    settle_soon(p2p);
    timer_set(&p2p->watchdog, USEC_NEVER);
    nl80211_set_power_save(p2p->setup.nl, p2p_group_interface_index(p2p->state.group), false);
    p2p_group_admit(p2p->state.group, peer);
}

void p2p_dismiss(P2p *p2p, Mac peer) {
    GroupState *state = &p2p->state;
    if (!state->group)
        return;
    bool was_admitted = mac_equal(peer, state->admitted);
    if (!state->is_autonomous && (was_admitted || mac_equal(peer, state->group_peer))) {
        end_group(p2p);
        return;
    }
    p2p_group_expel(state->group, peer);
    if (was_admitted) {
        state->admitted = (Mac){0};
        settle_soon(p2p);
    }
}

bool p2p_is_ready(const P2p *p2p) {
    bool is_in_use =
        p2p->state.admitted.text[0] || forming(p2p).forms_group || p2p->station_carries_stream;
    return !p2p->failure.code &&
           (is_in_use || ((p2p->state.group || listener_mode(p2p->listener) != LISTEN_OFF) &&
                          !p2p_is_renewing(p2p)));
}

bool p2p_is_renewing(const P2p *p2p) {
    return p2p->autonomous_is_starting ||
           (p2p->state.is_autonomous && group_has_old_key(&p2p->state));
}

bool p2p_stands_back(const P2p *p2p) {
    return p2p->stands_back;
}

bool p2p_has_peer(const P2p *p2p) {
    return p2p->state.admitted.text[0] || forming(p2p).has_peer;
}

bool p2p_may_scan(const P2p *p2p) {
    return expects_group(p2p) || p2p->stands_back;
}

Usec p2p_last_scan(const P2p *p2p) {
    return station_last_scan(p2p->station);
}

P2pChannel p2p_channel(const P2p *p2p) {
    Tuning now = tuning(p2p);
    if (!now.frequency || now.width >= FULL_WIDTH || !p2p->radio)
        return (P2pChannel){.tuning = now};
    FailureCode limit = radio_width_limit(p2p->radio, now.frequency, p2p->setup.set_frequency);
    if (now.width < radio_width(p2p->radio, now.frequency) &&
        p2p_group_credential(p2p->state.group)->ours)
        limit =
            starter_limit(p2p->starter) ? starter_limit(p2p->starter) : FAILURE_NARROW_NEIGHBOURS;
    return (P2pChannel){now, limit ? limit : FAILURE_NARROW_PEER};
}

LinkQuality p2p_quality(const P2p *p2p) {
    return p2p->state.group ? p2p_group_quality(p2p->state.group, p2p->setup.nl) : (LinkQuality){0};
}

const GArray *p2p_app_peers(const P2p *p2p) {
    return apps_peers(p2p->apps);
}

Mac p2p_admitted_station(const P2p *p2p) {
    return p2p->state.group ? p2p_group_admitted_station(p2p->state.group) : (Mac){0};
}
