/* Events only change the state. One function, run from the loop, then acts on whatever it has
 * become. */
#include "sink/admission/admission.h"

#include <string.h>

#include "base/log.h"

#define ADDRESS_TIMEOUT SECONDS(30)
/* Android gives the sink this long to dial it. */
#define DIAL_PATIENCE SECONDS(30)

const char *peer_label(const Peer *peer) {
    return peer->name[0] ? peer->name : peer->host[0] ? peer->host : peer->address.text;
}

static bool is_present(const Visitor *visitor) {
    return visitor->peer.address.text[0];
}

static bool is_at(const Visitor *visitor, Mac address) {
    return is_present(visitor) && mac_equal(visitor->peer.address, address);
}

P2p *reception_link(const Reception *reception) {
    return reception->wifi ? wifi_p2p(reception->wifi) : NULL;
}

static void act_soon(void *data) {
    Reception *reception = data;
    timer_set(&reception->timer, 0);
}

static void changed(void *data) {
    Reception *reception = data;
    sink_changed(reception->sink);
}

static void forget_guest(Reception *reception) {
    reception->guest = (Visitor){0};
    reception->linger_until = 0;
    app_door_set_guest(reception->apps, NULL);
}

static void dismiss(Reception *reception, Visitor *visitor) {
    if (is_present(visitor) && reception_link(reception))
        p2p_dismiss(reception_link(reception), visitor->peer.address);
    *visitor = (Visitor){0};
    if (visitor == &reception->guest)
        forget_guest(reception);
}

bool reception_is_occupied(const Reception *reception) {
    return reception->sink->session || (is_present(&reception->guest) && !reception->linger_until);
}

static Cast *guests_cast(const Reception *reception) {
    const Session *session = reception->sink->session;
    return session && session->number == reception->session ? session->cast : NULL;
}

void reception_make_room(Reception *reception, const Peer *peer) {
    if (!reception_is_occupied(reception))
        return;
    log_info("%s takes over", peer_label(peer));
    if (reception->sink->session)
        cast_end(reception->sink->session->cast, NULL);
    else
        dismiss(reception, &reception->guest);
}

static void update_keys(Reception *reception) {
    if (reception_link(reception))
        p2p_set_groups(reception_link(reception), devices_stored_groups(&reception->devices));
}

static void admit(Reception *reception, const Visitor *visitor) {
    g_autoptr(GError) error = NULL;
    bool is_new_key = !devices_key_is_valid(&reception->devices, &visitor->credential);
    if (!devices_remember(&reception->devices, &visitor->peer, &visitor->credential, &error))
        log_warning("devices: %s will have to pair again after a restart: %s",
                    peer_label(&visitor->peer), error->message);
    if (is_new_key)
        update_keys(reception);
    log_info("%s (%s) has joined", peer_label(&visitor->peer), visitor->peer.address.text);
    dismiss(reception, &reception->next);
    reception->next = *visitor;
    reception_make_room(reception, &visitor->peer);
}

bool reception_is_blocked(const Reception *reception, const Peer *peer) {
    const Device *device = devices_find(&reception->devices, peer->address);
    return device && device->blocked;
}

/* A caller that no one has accepted yet keeps no Wi-Fi Direct device out. */
static bool is_only_asking(const Reception *reception) {
    return reception->sink->session && reception->sink->session->is_held;
}

const char *reception_obstacle(const Reception *reception, const Peer *peer, bool needs_consent) {
    if (reception_is_blocked(reception, peer))
        return "it is blocked";
    if (reception->sink->exit_after_session)
        return "the sink is stopping";
    if (player_trouble(reception->sink->player))
        return "there is no player to show it";
    if (peer->host[0] && is_present(&reception->next))
        return "another source is about to cast";
    if (!reception_is_occupied(reception) || (is_only_asking(reception) && !peer->host[0]))
        return NULL;
    if (!reception->sink->config->takeover)
        return "another source is casting";
    return needs_consent && !consent_is_unneeded(&reception->consent, peer, usec_now())
               ? "only a paired device may take over"
               : NULL;
}

/* A peer may ask many times a second, and must not fill the log or keep the screen redrawing. */
static bool may_complain(Reception *reception) {
    bool may = usec_now() >= reception->quiet_until;
    if (may)
        reception->quiet_until = usec_now() + MSEC(500);
    return may;
}

void reception_turn_away(Reception *reception, const Peer *peer, const char *why) {
    if (may_complain(reception))
        log_info("%s (%s) is turned away: %s", peer_label(peer), peer->address.text, why);
}

static void on_asks(void *data, const Peer *peer, PairingMethod method) {
    static const char *const refusals[] = {
        [REQUEST_LOCKED_OUT] =
            "cannot pair now, after too many wrong PINs; wait, or run mirasinkctl pair",
        [REQUEST_NEEDS_PIN] =
            "asked to pair without a PIN; choose the PIN on it, or run mirasinkctl pair",
        [REQUEST_CANNOT_TYPE] =
            "wants us to type its PIN; let it ask for ours, or for the push button",
    };
    Reception *reception = data;
    const char *why = reception_obstacle(reception, peer, true);
    ConsentAnswer answer =
        why ? REQUEST_IGNORED : consent_request(&reception->consent, peer, method, usec_now());
    if (answer == REQUEST_IGNORED)
        reception_turn_away(reception, peer,
                            why ? why : "it was just refused, or another device is pairing");
    else if (answer == REQUEST_TAKEN)
        reception_make_room(reception, peer);
    else if (may_complain(reception))
        sink_note_peer_failure(reception->sink, "pairing", peer_label(peer), refusals[answer]);
    changed(reception);
}

static void on_pin_tried(void *data) {
    Reception *reception = data;
    consent_note_pin_tried(&reception->consent, usec_now());
    changed(reception);
}

static void on_pairing_failed(void *data, const char *cause) {
    Reception *reception = data;
    reception->link_has_grant = false;
    consent_cancel(&reception->consent);
    sink_note_failure(reception->sink, "%s", cause);
}

static void on_joined(void *data, const Peer *peer, const Credential *credential, bool by_grant) {
    Reception *reception = data;
    Consent *consent = &reception->consent;
    Visitor visitor = {*peer, *credential};
    bool is_pairing = consent->stage != CONSENT_NONE && !consent_is_for_lan(consent) &&
                      mac_equal(consent->peer.address, peer->address);
    bool consented = by_grant && is_pairing && consent->stage != CONSENT_ASKING;
    bool known = devices_key_is_theirs(&reception->devices, peer->address, credential);
    reception->link_has_grant &= !by_grant;

    const char *why = reception_obstacle(reception, peer, !consented && !known);
    if (!why && (consented || known)) {
        if (consented)
            consent_succeed(consent);
        else
            consent_cancel(consent);
        admit(reception, &visitor);
    } else if (!why && devices_key_is_valid(&reception->devices, credential) &&
               consent_request_for_key_holder(consent, peer, usec_now())) {
        reception->key_holder = visitor;
    } else {
        reception_turn_away(reception, peer,
                            why ? why : "its key is not in force, or it was just refused");
        dismiss(reception, &visitor);
    }
    changed(reception);
}

void reception_call_guest(Reception *reception, const Address *rtsp) {
    reception->linger_until = 0;
    reception->session = reception->sink->session_count + 1;
    sink_connect(reception->sink, rtsp, DIAL_PATIENCE, reception->guest.peer.name, false);
}

static void on_reachable(void *data, const Address *rtsp) {
    Reception *reception = data;
    app_door_set_guest(reception->apps, rtsp);
    reception_call_guest(reception, rtsp);
}

static void lose_guest(Reception *reception, const char *cause) {
    if (guests_cast(reception))
        cast_abort(guests_cast(reception), cause);
    else if (is_present(&reception->guest) && !reception->session)
        sink_note_failure(reception->sink, "%s", cause);
    forget_guest(reception);
}

static void on_left(void *data, Mac address, const char *cause) {
    Reception *reception = data;
    if (is_at(&reception->guest, address))
        lose_guest(reception,
                   cause ? cause
                         : "link: the device has left Wi-Fi Direct without ending the cast");
    else if (cause)
        sink_note_failure(reception->sink, "%s", cause);
    if (is_at(&reception->next, address))
        reception->next = (Visitor){0};
    if (is_at(&reception->key_holder, address))
        consent_cancel(&reception->consent);
    changed(reception);
}

static void on_link_reset(void *data, const char *cause) {
    Reception *reception = data;
    lose_guest(reception, cause);
    if (!consent_is_for_lan(&reception->consent))
        consent_cancel(&reception->consent);
    reception->next = reception->key_holder = (Visitor){0};
    reception->link_has_grant = false;
    changed(reception);
}

static GArray *stored_groups(void *data) {
    Reception *reception = data;
    return devices_stored_groups(&reception->devices);
}

static void follow_consent(Reception *reception) {
    Consent *consent = &reception->consent;
    bool permits = consent->stage == CONSENT_PIN || consent->stage == CONSENT_GRANTED;
    if (consent->serial == reception->passed_serial || !reception_link(reception))
        return;
    if (reception->link_has_grant)
        p2p_withdraw(reception_link(reception));
    reception->link_has_grant = false;
    if (consent->stage == CONSENT_NONE || !consent->holds_key)
        dismiss(reception, &reception->key_holder);
    if (consent_is_for_lan(consent))
        return;
    /* A group may have to be formed, so the one that is taken over must be gone first. */
    if (permits && !consent->holds_key && reception_is_occupied(reception))
        return;

    reception->passed_serial = consent->serial;
    if (consent->stage == CONSENT_ASKING)
        log_info("%s (%s) asks to cast", peer_label(&consent->peer), consent->peer.address.text);
    if (permits && consent->holds_key) {
        Visitor visitor = reception->key_holder;
        reception->key_holder = (Visitor){0};
        consent_succeed(consent);
        admit(reception, &visitor);
    } else if (permits) {
        log_info("%s (%s) may pair", peer_label(&consent->peer), consent->peer.address.text);
        reception->link_has_grant = true;
        p2p_grant(reception_link(reception), consent->peer.address,
                  consent->pin[0] ? consent->pin : NULL);
    }
    changed(reception);
}

static void linger_or_dismiss(Reception *reception, Usec now) {
    bool begins = !reception->linger_until;
    if (begins)
        reception->linger_until = now + SECONDS(reception->sink->config->linger_seconds);
    if (now >= reception->linger_until || !app_door_is_open(reception->apps))
        dismiss(reception, &reception->guest);
    else if (begins)
        changed(reception);
}

static void follow_guests(Reception *reception, Usec now) {
    bool had_guest = is_present(&reception->guest);
    if (had_guest && !reception->session && now >= reception->address_deadline) {
        sink_note_peer_failure(reception->sink, "address", peer_label(&reception->guest.peer),
                               "got none in time; let DHCP (UDP 67 and 68) through the firewall");
        dismiss(reception, &reception->guest);
    } else if (had_guest && reception->session && !guests_cast(reception)) {
        linger_or_dismiss(reception, now);
    }

    if (is_present(&reception->next) && !reception_is_occupied(reception) &&
        reception_link(reception)) {
        reception->guest = reception->next;
        reception->next = (Visitor){0};
        reception->session = 0;
        reception->address_deadline = now + ADDRESS_TIMEOUT;
        p2p_admit(reception_link(reception), reception->guest.peer.address);
        changed(reception);
    } else if (had_guest != is_present(&reception->guest)) {
        changed(reception);
    }
}

/* Returns whether anything has changed. A new name or adapter waits until the link is free. */
static bool follow_config(Reception *reception) {
    static const LinkCallbacks callbacks = {
        on_asks, on_pin_tried, on_pairing_failed, on_joined, on_reachable, on_left, changed};
    const Config *config = reception->sink->config;
    bool has_new_mode = reception->consent.mode != config->pairing_mode;
    if (has_new_mode)
        consent_cancel(&reception->consent);
    reception->consent.mode = config->pairing_mode;

    bool wanted = reception->takes_callers && config->wifi_enabled;
    if (is_present(&reception->guest) ||
        (wanted == (reception->wifi != NULL) && g_strcmp0(reception->name, config->name) == 0 &&
         g_strcmp0(reception->interface, config->wifi_interface) == 0 &&
         reception->autonomous == config->autonomous_group &&
         reception->go_intent == config->go_intent))
        return has_new_mode;
    if (reception->wifi) {
        g_clear_pointer(&reception->wifi, wifi_free);
        on_link_reset(reception, "");
    }
    g_free(reception->name);
    g_free(reception->interface);
    reception->devices.sink_name = reception->name = g_strdup(config->name);
    reception->interface = g_strdup(config->wifi_interface);
    reception->autonomous = config->autonomous_group;
    reception->go_intent = config->go_intent;
    if (wanted)
        reception->wifi = wifi_new(&(WifiSetup){reception->interface, reception->autonomous,
                                                reception->go_intent, reception->name, &callbacks,
                                                stored_groups, on_link_reset, reception});
    return true;
}

static Presence presence(const Reception *reception, Usec now) {
    LanStatus lan = lan_door_status(reception->lan);
    Presence result = {
        (!reception_is_occupied(reception) || reception->sink->config->takeover ||
         is_only_asking(reception)) &&
            !player_trouble(reception->sink->player),
        consent_offers_button(&reception->consent, now), consent_offers_pin(&reception->consent),
        .lan_address = lan.address,
        .app_oui = reception->sink->config->app_start ? reception->sink->config->app_oui : 0};
    g_strlcpy(result.lan_host, lan.host ? lan.host : "", sizeof result.lan_host);
    return result;
}

static void act(void *data) {
    Reception *reception = data;
    Consent *consent = &reception->consent;
    Usec now = usec_now();
    bool time_is_up = now >= reception->consent_deadline;
    reception->consent_deadline = consent_deadline(consent, now);
    Usec next = reception->consent_deadline;
    if (is_present(&reception->guest) && !reception->session)
        next = MIN(next, reception->address_deadline);
    if (reception->linger_until)
        next = MIN(next, reception->linger_until);
    timer_set(&reception->timer, next);

    bool was_asking = consent->stage == CONSENT_ASKING;
    if (consent_tick(consent, now))
        sink_note_peer_failure(reception->sink, "pairing", peer_label(&consent->peer),
                               was_asking ? "was not accepted in time; try again"
                                          : "did not finish in time; try again");
    follow_guests(reception, now);
    bool reconfigured = follow_config(reception);
    follow_consent(reception);
    lan_door_follow(reception->lan,
                    reception->takes_callers && reception->sink->config->lan_enabled);
    if (reception->wifi)
        wifi_set_presence(reception->wifi, presence(reception, now));
    if (time_is_up || reconfigured)
        changed(reception);
}

Reception *reception_new(Sink *sink, const char *state_dir, bool takes_callers) {
    Reception *reception = g_new(Reception, 1);
    *reception = (Reception){sink, .takes_callers = takes_callers};
    devices_init(&reception->devices, state_dir, sink->config->name);
    reception->lan = lan_door_new(reception, state_dir);
    reception->apps = app_door_new(reception);
    timer_init(&reception->timer, act, reception);
    sink_observe(sink, act_soon, reception);
    act_soon(reception);
    follow_config(reception);
    return reception;
}

void reception_free(Reception *reception) {
    sink_unobserve(reception->sink, reception);
    g_clear_pointer(&reception->wifi, wifi_free);
    lan_door_free(reception->lan);
    app_door_free(reception->apps);
    timer_deinit(&reception->timer);
    devices_deinit(&reception->devices);
    g_free(reception->name);
    g_free(reception->interface);
    g_free(reception);
}

void reception_answer(Reception *reception, bool accept) {
    if (!accept && reception->consent.stage != CONSENT_NONE)
        log_info("%s is refused", peer_label(&reception->consent.peer));
    consent_answer(&reception->consent, accept, usec_now());
    changed(reception);
}

void reception_open_window(Reception *reception) {
    log_info("the next device within two minutes may pair");
    lan_door_forgive(reception->lan);
    consent_open_window(&reception->consent, usec_now());
    changed(reception);
}

/* Puts out whoever is no longer on the list. A session of another holder of the old key may finish.
 */
static void enforce(Reception *reception, Mac address) {
    bool all = !address.text[0];
    if (all || is_at(&reception->guest, address)) {
        if (guests_cast(reception))
            cast_end(guests_cast(reception), NULL);
        else
            dismiss(reception, &reception->guest);
    }
    dismiss(reception, &reception->next);
    /* A device that is pairing may be about to get, or to show, a key that is no longer in force.
     */
    consent_cancel(&reception->consent);
    update_keys(reception);
    changed(reception);
}

bool reception_forget(Reception *reception, Mac address, GError **error) {
    bool saved = devices_forget(&reception->devices, address, error);
    enforce(reception, address);
    return saved;
}

bool reception_set_blocked(Reception *reception, Mac address, bool blocked, GError **error) {
    bool saved = devices_set_blocked(&reception->devices, address, blocked, error);
    if (blocked)
        enforce(reception, address);
    changed(reception);
    return saved;
}

WifiStatus reception_wifi_status(const Reception *reception) {
    return reception->wifi ? wifi_status(reception->wifi) : (WifiStatus){"off", "", "", ""};
}

char **reception_problems(const Reception *reception) {
    GPtrArray *problems = g_ptr_array_new();
    const char *wifi = reception_wifi_status(reception).problem;
    sink_list_problems(reception->sink, problems);
    if (*wifi)
        g_ptr_array_insert(problems, reception->sink->session ? -1 : 0, g_strdup(wifi));
    const char *lan = lan_door_status(reception->lan).problem;
    if (lan)
        g_ptr_array_add(problems, g_strconcat("lan: ", lan, NULL));
    if (reception->devices.trouble)
        g_ptr_array_add(problems, g_strdup(reception->devices.trouble));
    g_ptr_array_add(problems, NULL);
    return (char **)g_ptr_array_free(problems, FALSE);
}

const char *reception_stage(const Reception *reception, const Peer **peer) {
    static const char *const names[] = {"none", "asking", "pin", "joining"};
    static const Peer nobody;
    if (is_present(&reception->guest) && !reception->session) {
        *peer = &reception->guest.peer;
        return "addressing";
    }
    *peer = reception->consent.stage == CONSENT_NONE ? &nobody : &reception->consent.peer;
    return names[reception->consent.stage];
}
