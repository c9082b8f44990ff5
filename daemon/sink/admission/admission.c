/* Events only change the state. act(), which runs from the loop, then acts on the new state. */
#include "sink/admission/admission.h"

#include <string.h>

#include "base/log.h"

#define ADDRESS_TIMEOUT SECONDS(30)
/* Android gives the sink this long to connect to its RTSP port. */
#define DIAL_TIMEOUT SECONDS(30)

static bool is_present(const JoinedPeer *joined) {
    return joined->peer.address.text[0];
}

static bool is_at(const JoinedPeer *joined, Mac address) {
    return is_present(joined) && mac_equal(joined->peer.address, address);
}

P2p *admission_link(const Admission *admission) {
    return wifi_p2p(admission->wifi);
}

static bool takes_peers_now(const Admission *admission) {
    return admission->takes_peers && !sleep_watch_is_asleep(admission->sleep);
}

static void act_soon(void *data) {
    Admission *admission = data;
    timer_set(&admission->timer, 0);
}

static void changed(void *data) {
    Admission *admission = data;
    sink_changed(admission->sink);
}

static void forget_admitted(Admission *admission) {
    admission->admitted = (JoinedPeer){0};
    admission->linger_until = 0;
    g_clear_pointer(&admission->relaunch, relaunch_free);
}

static void dismiss(Admission *admission, JoinedPeer *joined) {
    if (is_present(joined) && admission_link(admission))
        p2p_dismiss(admission_link(admission), joined->peer.address);
    *joined = (JoinedPeer){0};
    if (joined == &admission->admitted)
        forget_admitted(admission);
}

bool admission_is_occupied(const Admission *admission) {
    return admission->sink->session ||
           (is_present(&admission->admitted) && !admission->linger_until);
}

static RtspConnection *admitted_rtsp(const Admission *admission) {
    const Session *session = admission->sink->session;
    return session && session->number == admission->session ? session->rtsp : NULL;
}

bool admission_is_clearing(const Admission *admission) {
    const Session *session = admission->sink->session;
    if (session)
        return rtsp_connection_is_over(session->rtsp);
    return admission_is_occupied(admission) && admission->session;
}

void admission_hurry(Admission *admission) {
    if (admission->sink->session && admission_is_clearing(admission))
        rtsp_connection_abort(admission->sink->session->rtsp, NULL);
}

static void make_room(void *data, const Peer *peer) {
    Admission *admission = data;
    admission_hurry(admission);
    if (!admission_is_occupied(admission) || admission_is_clearing(admission))
        return;
    log_info("%s takes over", peer_label(peer));
    if (admission->sink->session)
        rtsp_connection_end(admission->sink->session->rtsp, NULL);
    else
        dismiss(admission, &admission->admitted);
}

static void update_persistent_groups(Admission *admission) {
    if (admission_link(admission))
        p2p_set_groups(admission_link(admission), devices_persistent_groups(&admission->devices));
}

static void admit(Admission *admission, const JoinedPeer *joined, bool is_new) {
    devices_remember(&admission->devices, &joined->peer, &joined->credential, is_new);
    if (admission->devices.failure.code)
        log_warning("devices: %s will have to pair again after a restart, since their file cannot "
                    "be read",
                    peer_label(&joined->peer));
    if (is_new)
        update_persistent_groups(admission);
    log_info("%s (%s) has joined", peer_label(&joined->peer), joined->peer.address.text);
    dismiss(admission, &admission->next);
    admission->next = *joined;
    make_room(admission, &joined->peer);
}

static bool is_blocked(void *data, const Peer *peer) {
    const Admission *admission = data;
    const Device *device = devices_find(&admission->devices, peer->address);
    return device && device->blocked;
}

/* A peer on the LAN that has not been accepted yet must not keep a Wi-Fi Direct device out. */
static bool is_only_asking(const Admission *admission) {
    return admission->sink->session && admission->sink->session->is_held;
}

/* Why the peer cannot be admitted now, for the log; or NULL. */
static const char *obstacle(void *data, const Peer *peer, bool needs_consent) {
    Admission *admission = data;
    if (is_blocked(admission, peer))
        return "it is blocked";
    if (admission->sink->exit_after_session)
        return "the sink is stopping";
    if (sleep_watch_is_asleep(admission->sleep))
        return "the machine is going to sleep";
    if (player_failure(admission->sink->player))
        return "there is no player to show it";
    if (peer->host[0] && is_present(&admission->next))
        return "another source is about to cast";
    if (!admission_is_occupied(admission) || admission_is_clearing(admission) ||
        (is_only_asking(admission) && !peer->host[0]))
        return NULL;
    if (!admission->sink->config->takeover)
        return "another source is casting";
    return needs_consent && !consent_is_unneeded(&admission->consent, peer, usec_now())
               ? "only a paired device may take over"
               : NULL;
}

/* A peer may ask many times a second, and must not fill the log or keep the screen redrawing. */
static bool may_log_refusal(Admission *admission) {
    bool may = usec_now() >= admission->quiet_until;
    if (may)
        admission->quiet_until = usec_now() + MSEC(500);
    return may;
}

static void turn_away(void *data, const Peer *peer, const char *why) {
    Admission *admission = data;
    if (may_log_refusal(admission))
        log_info("%s (%s) is turned away: %s", peer_label(peer), peer->address.text, why);
}

static void on_asks(void *data, const Peer *peer, PairingMethod method) {
    static const FailureCode refusals[] = {[REQUEST_LOCKED_OUT] = FAILURE_LOCKED_OUT,
                                           [REQUEST_NEEDS_PIN] = FAILURE_PIN_REQUIRED,
                                           [REQUEST_CANNOT_TYPE] = FAILURE_KEYPAD_UNSUPPORTED};
    Admission *admission = data;
    const char *why = obstacle(admission, peer, true);
    ConsentAnswer answer =
        why ? REQUEST_IGNORED : consent_request(&admission->consent, peer, method, usec_now());
    if (answer == REQUEST_IGNORED)
        turn_away(admission, peer, why ? why : "it was just refused, or another device is pairing");
    else if (answer == REQUEST_TAKEN)
        make_room(admission, peer);
    else if (may_log_refusal(admission))
        sink_note_peer_failure(admission->sink, refusals[answer], peer_label(peer));
    changed(admission);
}

static void on_gives_up(void *data, Mac address) {
    Admission *admission = data;
    Consent *consent = &admission->consent;
    if (consent->stage == CONSENT_NONE || consent_is_for_lan(consent) ||
        !mac_equal(consent->peer.address, address))
        return;
    log_info("%s has given up", peer_label(&consent->peer));
    consent_cancel(consent);
    changed(admission);
}

static void on_pin_tried(void *data) {
    Admission *admission = data;
    consent_note_pin_tried(&admission->consent, usec_now());
    changed(admission);
}

static void on_pairing_failed(void *data, const Failure *failure) {
    Admission *admission = data;
    admission->link_has_grant = false;
    consent_cancel(&admission->consent);
    sink_note_failure(admission->sink, failure);
}

static void on_joined(void *data, const Peer *peer, const Credential *credential, bool by_grant) {
    Admission *admission = data;
    Consent *consent = &admission->consent;
    JoinedPeer joined = {.peer = *peer, .credential = *credential};
    bool is_pairing = consent->stage != CONSENT_NONE && !consent_is_for_lan(consent) &&
                      mac_equal(consent->peer.address, peer->address);
    bool consented = by_grant && is_pairing && consent->stage != CONSENT_ASKING;
    bool known = devices_credential_is_theirs(&admission->devices, peer->address, credential);
    admission->link_has_grant &= !by_grant;
    joined.is_invited = consented && consent->takes_a_user;

    const char *why = obstacle(admission, peer, !consented && !known);
    if (!why && (consented || known)) {
        if (consented)
            consent_succeed(consent);
        else
            consent_cancel(consent);
        admit(admission, &joined, consented);
    } else if (!why && devices_credential_is_valid(&admission->devices, credential) &&
               consent_request_for_credential_holder(consent, peer, usec_now())) {
        admission->credential_holder = joined;
    } else {
        turn_away(admission, peer, why ? why : "its key is not in force, or it was just refused");
        dismiss(admission, &joined);
    }
    changed(admission);
}

static void start_session(void *data, const Address *rtsp) {
    Admission *admission = data;
    admission->linger_until = 0;
    admission->session = admission->sink->session_count + 1;
    sink_connect(admission->sink, rtsp, DIAL_TIMEOUT, &admission->admitted.peer,
                 admission->admitted.is_invited ? SESSION_INVITED : SESSION_UNINVITED);
    admission->admitted.is_invited = false;
}

/* Whether the admitted peer may start another session. A peer that has joined since, or may pair,
 * has priority, and a revoked credential starts nothing. */
static bool is_still_allowed(Admission *admission) {
    const JoinedPeer *admitted = &admission->admitted;
    ConsentStage stage = admission->consent.stage;
    return admission->sink->config->app_start && admission->sink->config->wifi_enabled &&
           takes_peers_now(admission) && !admission->sink->session &&
           !is_present(&admission->next) && stage != CONSENT_PIN && stage != CONSENT_GRANTED &&
           !is_blocked(admission, &admitted->peer) &&
           devices_credential_is_theirs(&admission->devices, admitted->peer.address,
                                        &admitted->credential);
}

static bool may_relaunch_now(void *data) {
    Admission *admission = data;
    return admission->linger_until && is_still_allowed(admission) &&
           !obstacle(admission, &admission->admitted.peer, false);
}

/* Whether the admitted peer could start another session, so that its P2P group is worth keeping. */
static bool could_relaunch(Admission *admission) {
    const GArray *peers =
        admission->relaunch && is_still_allowed(admission) && admission_link(admission)
            ? p2p_app_peers(admission_link(admission))
            : NULL;
    for (unsigned i = 0; peers && i < peers->len; i++) {
        const AppPeer *each = &g_array_index(peers, AppPeer, i);
        if (each->has_ie && is_at(&admission->admitted, each->peer.address))
            return true;
    }
    return false;
}

static void on_reachable(void *data, const Address *rtsp) {
    Admission *admission = data;
    const Config *config = admission->sink->config;
    g_clear_pointer(&admission->relaunch, relaunch_free);
    if (config->app_start)
        admission->relaunch = relaunch_new(
            &(RelaunchSetup){.peer = admission->admitted.peer,
                             .rtsp = *rtsp,
                             .station = p2p_admitted_station(admission_link(admission)),
                             .oui = config->app_oui,
                             .is_free = may_relaunch_now,
                             .start_session = start_session,
                             .data = admission});
    start_session(admission, rtsp);
}

static void lose_admitted(Admission *admission, const Failure *failure) {
    if (admitted_rtsp(admission))
        rtsp_connection_abort(admitted_rtsp(admission), failure);
    else if (is_present(&admission->admitted) && !admission->session)
        sink_note_failure(admission->sink, failure);
    forget_admitted(admission);
}

static void on_left(void *data, Mac address, const Failure *failure) {
    Admission *admission = data;
    if (is_at(&admission->admitted, address))
        lose_admitted(admission, failure ? failure : FAILURE(FAILURE_PEER_LEFT));
    else if (failure)
        sink_note_failure(admission->sink, failure);
    if (is_at(&admission->next, address))
        admission->next = (JoinedPeer){0};
    if (is_at(&admission->credential_holder, address))
        consent_cancel(&admission->consent);
    changed(admission);
}

static void on_link_reset(void *data, const Failure *failure) {
    Admission *admission = data;
    lose_admitted(admission, failure);
    if (!consent_is_for_lan(&admission->consent))
        consent_cancel(&admission->consent);
    admission->next = admission->credential_holder = (JoinedPeer){0};
    admission->link_has_grant = false;
    changed(admission);
}

static GArray *persistent_groups(void *data) {
    Admission *admission = data;
    return devices_persistent_groups(&admission->devices);
}

static void follow_consent(Admission *admission) {
    Consent *consent = &admission->consent;
    bool is_granted = consent->stage == CONSENT_PIN || consent->stage == CONSENT_GRANTED;
    if (consent->serial == admission->passed_serial || !admission_link(admission))
        return;
    if (admission->link_has_grant)
        p2p_withdraw(admission_link(admission));
    admission->link_has_grant = false;
    if (consent->stage == CONSENT_NONE || !consent->holds_credential)
        dismiss(admission, &admission->credential_holder);
    if (consent_is_for_lan(consent))
        return;
    /* A P2P group may have to be formed, so the session that is taken over must end first. And the
     * autonomous group must not give out the last device's key. */
    if (is_granted && !consent->holds_credential &&
        (admission_is_occupied(admission) || p2p_is_renewing(admission_link(admission))))
        return;

    admission->passed_serial = consent->serial;
    if (consent->stage == CONSENT_ASKING)
        log_info("%s (%s) asks to cast", peer_label(&consent->peer), consent->peer.address.text);
    if (is_granted && consent->holds_credential) {
        JoinedPeer joined = admission->credential_holder;
        admission->credential_holder = (JoinedPeer){0};
        joined.is_invited = consent->takes_a_user;
        consent_succeed(consent);
        admit(admission, &joined, true);
    } else if (is_granted) {
        log_info("%s (%s) may pair", peer_label(&consent->peer), consent->peer.address.text);
        admission->link_has_grant = true;
        p2p_grant(admission_link(admission), consent->peer.address,
                  consent->pin[0] ? consent->pin : NULL);
    }
    changed(admission);
}

static void linger_or_dismiss(Admission *admission, Usec now) {
    bool begins = !admission->linger_until;
    if (begins)
        admission->linger_until = now + SECONDS(admission->sink->config->linger_seconds);
    if (now >= admission->linger_until || !could_relaunch(admission))
        dismiss(admission, &admission->admitted);
    else if (begins)
        changed(admission);
}

static void follow_admitted(Admission *admission, Usec now) {
    bool had_admitted = is_present(&admission->admitted);
    if (had_admitted && !admission->session && now >= admission->address_deadline) {
        sink_note_peer_failure(admission->sink, FAILURE_NO_LEASE,
                               peer_label(&admission->admitted.peer));
        dismiss(admission, &admission->admitted);
    } else if (had_admitted && admission->session && !admitted_rtsp(admission)) {
        linger_or_dismiss(admission, now);
    }

    if (is_present(&admission->next) && !admission_is_occupied(admission) &&
        admission_link(admission)) {
        admission->admitted = admission->next;
        admission->next = (JoinedPeer){0};
        admission->session = 0;
        admission->address_deadline = now + ADDRESS_TIMEOUT;
        p2p_admit(admission_link(admission), admission->admitted.peer.address);
        changed(admission);
    } else if (had_admitted != is_present(&admission->admitted)) {
        changed(admission);
    }
}

/* Returns whether anything has changed. A new name or adapter waits until the link is free. */
static bool follow_config(Admission *admission) {
    const Config *config = admission->sink->config;
    bool has_new_mode = admission->consent.mode != config->pairing_mode;
    if (has_new_mode)
        consent_cancel(&admission->consent);
    admission->consent.mode = config->pairing_mode;
    if (is_present(&admission->admitted))
        return has_new_mode;

    if (g_strcmp0(admission->name, config->name) != 0) {
        g_free(admission->name);
        admission->devices.sink_name = admission->name = g_strdup(config->name);
    }
    WifiSettings settings = {takes_peers_now(admission) && config->wifi_enabled,
                             config->wifi_interface,
                             config->autonomous_group,
                             config->go_intent,
                             config->wifi_frequency,
                             config->name};
    return wifi_configure(admission->wifi, &settings) || has_new_mode;
}

static Advertisement advertisement(const Admission *admission, Usec now) {
    LanStatus lan = lan_admission_status(admission->lan);
    Advertisement result = {
        .available = (!admission_is_occupied(admission) || admission->sink->config->takeover ||
                      is_only_asking(admission)) &&
                     !player_failure(admission->sink->player),
        .by_button = consent_offers_button(&admission->consent, now),
        .by_pin = consent_offers_pin(&admission->consent),
        .lan_address = lan.address,
        .app_oui = admission->sink->config->app_start ? admission->sink->config->app_oui : 0};
    g_strlcpy(result.lan_host, lan.host ? lan.host : "", sizeof result.lan_host);
    return result;
}

static void act(void *data) {
    Admission *admission = data;
    Consent *consent = &admission->consent;
    Usec now = usec_now();
    bool time_is_up = now >= admission->consent_deadline;
    admission->consent_deadline = consent_deadline(consent, now);
    Usec next = admission->consent_deadline;
    if (is_present(&admission->admitted) && !admission->session)
        next = MIN(next, admission->address_deadline);
    if (admission->linger_until)
        next = MIN(next, admission->linger_until);
    timer_set(&admission->timer, next);

    bool was_asking = consent->stage == CONSENT_ASKING;
    if (consent_tick(consent, now))
        sink_note_peer_failure(
            admission->sink, was_asking ? FAILURE_NOT_ACCEPTED_IN_TIME : FAILURE_NOT_PAIRED_IN_TIME,
            peer_label(&consent->peer));
    follow_admitted(admission, now);
    bool reconfigured = follow_config(admission);
    follow_consent(admission);
    lan_admission_follow(admission->lan,
                         takes_peers_now(admission) && admission->sink->config->lan_enabled);
    wifi_set_advertisement(admission->wifi, advertisement(admission, now));
    WifiUse use = network_use_follow(&admission->network_use, admission->sink);
    wifi_set_use(admission->wifi, &use);
    if (!admission_is_occupied(admission))
        sleep_watch_allow(admission->sleep);
    if (time_is_up || reconfigured)
        changed(admission);
}

static bool is_occupied(void *admission) {
    return admission_is_occupied(admission);
}

static bool is_clearing(void *admission) {
    return admission_is_clearing(admission);
}

/* Wi-Fi Direct and the LAN go down with act(), and come up afresh after the resume. */
static void on_sleep_changed(void *data) {
    Admission *admission = data;
    if (sleep_watch_is_asleep(admission->sleep)) {
        consent_cancel(&admission->consent);
        dismiss(admission, &admission->next);
        if (admission->sink->session)
            rtsp_connection_end(admission->sink->session->rtsp, NULL);
        else
            dismiss(admission, &admission->admitted);
    }
    changed(admission);
}

static void on_system_bus_returned(void *data) {
    Admission *admission = data;
    sleep_watch_use_bus(admission->sleep, system_bus_get(admission->system_bus));
    lan_admission_advertise_again(admission->lan);
}

Admission *admission_new(Sink *sink, bool takes_peers) {
    static const LinkCallbacks callbacks = {.asks = on_asks,
                                            .gives_up = on_gives_up,
                                            .pin_tried = on_pin_tried,
                                            .pairing_failed = on_pairing_failed,
                                            .joined = on_joined,
                                            .reachable = on_reachable,
                                            .left = on_left,
                                            .changed = changed};
    Admission *admission = g_new(Admission, 1);
    *admission = (Admission){.sink = sink, .takes_peers = takes_peers};
    admission->sleep = sleep_watch_new(on_sleep_changed, admission);
    admission->system_bus = system_bus_new(on_system_bus_returned, admission);
    sleep_watch_use_bus(admission->sleep, system_bus_get(admission->system_bus));
    devices_init(&admission->devices, sink->store, sink->config->name);
    admission->lan = lan_admission_new(&(AdmissionRules){.sink = sink,
                                                         .consent = &admission->consent,
                                                         .obstacle = obstacle,
                                                         .is_blocked = is_blocked,
                                                         .is_occupied = is_occupied,
                                                         .is_clearing = is_clearing,
                                                         .turn_away = turn_away,
                                                         .make_room = make_room,
                                                         .data = admission});
    admission->wifi = wifi_new(&(WifiSetup){.callbacks = &callbacks,
                                            .persistent_groups = persistent_groups,
                                            .reset = on_link_reset,
                                            .data = admission});
    timer_init(&admission->timer, act, admission);
    sink_observe(sink, act_soon, admission);
    act_soon(admission);
    follow_config(admission);
    return admission;
}

void admission_free(Admission *admission) {
    sink_unobserve(admission->sink, admission);
    wifi_free(admission->wifi);
    lan_admission_free(admission->lan);
    g_clear_pointer(&admission->relaunch, relaunch_free);
    timer_deinit(&admission->timer);
    sleep_watch_free(admission->sleep);
    system_bus_free(admission->system_bus);
    devices_deinit(&admission->devices);
    g_free(admission->name);

    g_free(admission);
}

void admission_answer(Admission *admission, bool accept) {
    if (!accept && admission->consent.stage != CONSENT_NONE)
        log_info("%s is refused", peer_label(&admission->consent.peer));
    consent_answer(&admission->consent, accept, usec_now());
    changed(admission);
}

void admission_open_window(Admission *admission) {
    log_info("the next device within two minutes may pair");
    lan_admission_reset_prompt_limit(admission->lan);
    consent_open_window(&admission->consent, usec_now());
    changed(admission);
}

/* Dismisses the device whose credentials were revoked, or with an empty address every device. The
 * session of another device that holds the old credential may finish. */
static void enforce_revocation(Admission *admission, Mac address) {
    bool all = !address.text[0];
    if (all || is_at(&admission->admitted, address)) {
        if (admitted_rtsp(admission))
            rtsp_connection_end(admitted_rtsp(admission), NULL);
        else
            dismiss(admission, &admission->admitted);
    }
    dismiss(admission, &admission->next);
    /* A device that is pairing may be about to get, or to show, a credential that has been
     * revoked. */
    consent_cancel(&admission->consent);
    update_persistent_groups(admission);
    changed(admission);
}

void admission_forget(Admission *admission, Mac address) {
    devices_forget(&admission->devices, address);
    enforce_revocation(admission, address);
}

void admission_set_blocked(Admission *admission, Mac address, bool blocked) {
    devices_set_blocked(&admission->devices, address, blocked);
    if (blocked)
        enforce_revocation(admission, address);
    changed(admission);
}

WifiStatus admission_wifi_status(const Admission *admission) {
    return wifi_status(admission->wifi);
}

GArray *admission_problems(const Admission *admission) {
    GArray *problems = g_array_new(FALSE, FALSE, sizeof(Failure));
    const Failure *wifi = admission_wifi_status(admission).problem;
    const Failure *lan = lan_admission_status(admission->lan).problem;
    const Failure *devices = failure_if_any(&admission->devices.failure);
    sink_list_problems(admission->sink, problems);
    g_array_insert_vals(problems, admission->sink->session ? problems->len : 0, wifi, wifi != NULL);
    g_array_append_vals(problems, lan, lan != NULL);
    return g_array_append_vals(problems, devices, devices != NULL);
}

const char *admission_stage(const Admission *admission, const Peer **peer) {
    static const char *const names[] = {"none", "asking", "pin", "joining"};
    static const Peer nobody;
    if (is_present(&admission->admitted) && !admission->session) {
        *peer = &admission->admitted.peer;
        return "addressing";
    }
    *peer = admission->consent.stage == CONSENT_NONE ? &nobody : &admission->consent.peer;
    return names[admission->consent.stage];
}
