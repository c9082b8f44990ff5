/* As soon as a request is granted, which for a PIN is at Provision Discovery, NetworkManager and
 * wpa_supplicant are made ready, so that the peer's GO Negotiation is accepted at once. */
#include "link/p2p/formation.h"

#include <string.h>

#include "base/log.h"
#include "base/loop.h"
#include "base/secret.h"
#include "base/text.h"
#include "lib/discovery/wfd-ie.h"
#include "link/net/netif.h"
#include "link/p2p/invitation.h"
#include "link/p2p/nm-connection.h"
#include "link/p2p/requests.h"
#include "link/p2p/wps-monitor.h"

#define FORMING_TIMEOUT SECONDS(45)
#define REFUSING_TIMEOUT SECONDS(5)
#define REINVOKING_TIMEOUT SECONDS(25)
#define MAX_REINVOCATIONS 3
/* NetworkManager waits 45 s for a group, of which WPS may need 10. */
#define CONNECTION_RENEWAL SECONDS(35)
/* After a right PIN the peer also leaves, but it is back with the credential within this time. */
#define RETURN_TIMEOUT SECONDS(8)
/* Within this time of a declined invitation, no user has typed a PIN. */
#define FALLBACK_TIME SECONDS(10)
#define HIGHEST_GO_INTENT 15
/* The Configuration Error of WPS for a wrong PIN. */
#define WPS_PASSWORD_FAILURE 18

/* All zero when there is none. */
typedef struct {
    Mac peer;
    Way way; /* other than WAY_UNSAID once a group is being formed */
    bool granted;
    char pin[WPS_PIN_SIZE]; /* empty for PBC */
    bool pin_exposed;       /* some station has had the chance to try it */
    bool sent_m4, sent_m8;  /* of WPS, not of RTSP */
    bool is_prepared;       /* NetworkManager, if there is one, would adopt a P2P group now */
    bool is_authorized;     /* wpa_supplicant would accept a negotiation from the peer */
    bool is_negotiated, is_go;

    /* These two are for the reinvocation of a persistent group. */
    InvitationResponse response;
    unsigned starts;
} Attempt;

struct Formation {
    FormationSetup setup;
    const GroupState *state;
    BusClient *wpa;
    Requests *requests;
    Attempt attempt;
    Timer timer;
    WpsMonitor *wps_monitor;  /* while the attempt has a PIN */
    NmConnection *connection; /* it outlasts the attempt, for as long as the group does */
    bool needs_flush; /* a peer may still be authorised to negotiate, and only Flush undoes that */
    Mac insistent_peer; /* a peer that has said that it must be the GO */
    Mac declined_peer;  /* a peer whose invitation has just been answered with an error */
    Usec declined_at;
};

static void call(Formation *formation, const char *method) {
    bus_client_call(formation->wpa, formation->setup.path, WPA_P2P, method, NULL, NULL, NULL);
}

static void changed(const Formation *formation) {
    formation->setup.callbacks->changed(formation->setup.data);
}

static void report_left(const Formation *formation, Mac peer, const Failure *failure) {
    formation->setup.link->left(formation->setup.link_data, peer, failure);
}

static bool is_idle(const Formation *formation) {
    return !formation->attempt.peer.text[0] && !formation->state->admitted.text[0];
}

static void forget_attempt(Formation *formation) {
    formation->needs_flush |= formation->attempt.is_authorized;
    formation->attempt = (Attempt){0};
    starter_take_back(formation->setup.starter, formation);
    g_clear_pointer(&formation->wps_monitor, wps_monitor_free);
    timer_set(&formation->timer, USEC_NEVER);
    changed(formation);
}

void formation_withdraw(Formation *formation) {
    if (formation->attempt.way != WAY_UNSAID) {
        call(formation, "Cancel");
        call(formation, "StopFind");
        if (formation->attempt.way != WAY_REFUSE)
            formation->setup.callbacks->end_group(formation->setup.data);
    } else if (formation->attempt.granted && formation->state->group) {
        p2p_group_cancel_wps(formation->state->group);
    }
    forget_attempt(formation);
}

void formation_fail(Formation *formation, const Failure *failure) {
    Attempt attempt = formation->attempt;
    formation_withdraw(formation);
    if (attempt.granted)
        formation->setup.link->pairing_failed(formation->setup.link_data, failure);
    else if (attempt.way == WAY_REINVOKE)
        report_left(formation, attempt.peer, failure);
}

/* Flush also makes wpa_supplicant forget every peer, so it waits while one may still need that. */
Usec formation_clean_up(Formation *formation) {
    if (!formation->needs_flush || !is_idle(formation) ||
        (formation->state->group && !formation->state->is_autonomous))
        return USEC_NEVER;
    if (usec_now() < requests_expiry(formation->requests))
        return requests_expiry(formation->requests);
    formation->needs_flush = false;
    call(formation, "Flush");
    listener_note_flush(formation->setup.listener);
    return USEC_NEVER;
}

static void expose_pin(Formation *formation) {
    if (!formation->attempt.pin[0] || formation->attempt.pin_exposed)
        return;
    formation->attempt.pin_exposed = true;
    formation->setup.link->pin_tried(formation->setup.link_data);
}

/* wpa_supplicant checks the WPS PIN itself. This follows its messages, to learn whether the PIN was
 * right and to allow each PIN only one run. */
static void on_wps_event(void *data, WpsEvent event) {
    Formation *formation = data;
    if (event == WPS_PIN_TRIED) {
        formation->attempt.sent_m4 = true;
        expose_pin(formation);
    } else if (event == WPS_PIN_RIGHT) {
        formation->attempt.sent_m8 = true;
    } else {
        log_info("a second run of WPS with the same PIN is refused");
        formation_fail(formation, FAILURE(FAILURE_WRONG_PIN));
    }
}

void formation_note_eapol(Formation *formation, const uint8_t *frame, size_t size) {
    if (formation->wps_monitor)
        wps_monitor_note_frame(formation->wps_monitor, frame, size);
}

/* wpa_supplicant does not tell D-Bus of a wrong PIN in a running group, but the kernel shows that
 * the station has left. */
void formation_note_departure(Formation *formation) {
    if (formation->attempt.way == WAY_UNSAID && formation->attempt.pin_exposed)
        timer_set(&formation->timer, usec_now() + RETURN_TIMEOUT);
}

/* A peer with the autonomous group's credential could ask for a PIN, and join without typing it. */
bool formation_note_joined(Formation *formation, Mac peer) {
    Attempt attempt = formation->attempt;
    if (!mac_equal(peer, attempt.peer) ||
        (attempt.way == WAY_UNSAID && attempt.pin[0] && !attempt.sent_m8))
        return false;
    forget_attempt(formation);
    return attempt.granted;
}

static void on_connecting(void *data, const char *refusal) {
    Formation *formation = data;
    Way way = formation->attempt.way;
    if (refusal && (way == WAY_NEGOTIATE || way == WAY_JOIN_THEIRS)) {
        formation_fail(formation, FAILURE(FAILURE_CONNECT_REFUSED, refusal));
    } else if (!refusal && way == WAY_UNSAID) {
        /* The attempt has been withdrawn, which may have reached wpa_supplicant first. */
        formation->needs_flush = true;
        call(formation, "Cancel");
        changed(formation);
    }
}

/* Only a persistent group with us as the GO is sure to be on the station's channel when it is
 * started again. */
static int go_intent(const Formation *formation) {
    if (mac_equal(formation->attempt.peer, formation->insistent_peer))
        return 0;
    return formation->state->channel_is_fixed ? HIGHEST_GO_INTENT : (int)formation->setup.go_intent;
}

static void connect_to_peer(Formation *formation, const char *method, const char *pin) {
    Attempt *attempt = &formation->attempt;
    bool joins = attempt->way == WAY_JOIN_THEIRS;
    bool is_free = !joins && !formation->state->channel_is_fixed;
    attempt->is_authorized |= !joins;
    starter_connect(formation->setup.starter,
                    &(Negotiation){attempt->peer, method, pin, joins, attempt->way == WAY_AWAIT,
                                   go_intent(formation),
                                   is_free ? formation->setup.set_frequency : 0},
                    on_connecting, formation);
}

static void connect_as_granted(Formation *formation) {
    connect_to_peer(formation, formation->attempt.pin[0] ? "display" : "pbc",
                    formation->attempt.pin);
}

static void give_invitation_up(Formation *formation) {
    const GroupState *state = formation->state;
    const InvitationResponse *response = &formation->attempt.response;
    bool is_out_of_reach =
        state->channel_is_fixed && invitation_is_to_peers_group(state->persistent, response);
    GArray *groups = invitation_revoke_group(state->persistent, response, state->channel_is_fixed);
    if (groups)
        formation->setup.callbacks->set_groups(formation->setup.data, groups);
    formation_fail(formation, FAILURE(is_out_of_reach ? FAILURE_GROUP_ON_OTHER_CHANNEL
                                                      : FAILURE_NOT_REINVOKED));
}

static void on_group_added(void *data, const char *refusal) {
    Formation *formation = data;
    if (refusal && formation->attempt.way == WAY_REINVOKE && !formation->state->group)
        give_invitation_up(formation);
}

/* GroupAdd also ends the negotiation that NetworkManager has started. */
static void start_invited_group(Formation *formation) {
    Attempt *attempt = &formation->attempt;
    const PersistentGroups *groups = formation->state->persistent;
    const PersistentGroup *group = invitation_group(groups, &attempt->response);
    if (group && attempt->starts++ < MAX_REINVOCATIONS)
        starter_add_group(formation->setup.starter, persistent_groups_path(groups, group),
                          attempt->response.frequency, group->credential.ours, on_group_added,
                          formation);
    else
        give_invitation_up(formation);
}

static void on_prepared(void *data) {
    Formation *formation = data;
    bool reinvokes = formation->attempt.way == WAY_REINVOKE;
    formation->attempt.is_prepared = true;
    if (reinvokes)
        start_invited_group(formation);
    else if (formation->connection)
        call(formation, "Cancel");
    if (formation->connection) {
        nm_connection_allow_negotiation(formation->connection);
        advertising_renew(formation->setup.advertising);
    }
    if (!reinvokes && formation->attempt.granted)
        connect_as_granted(formation);
    changed(formation);
}

static void on_connection_adopted(void *data) {
    const Formation *formation = data;
    formation->setup.callbacks->open_group(formation->setup.data);
}

static void on_connection_lost(void *data, const Failure *failure) {
    Formation *formation = data;
    if (formation->attempt.way == WAY_REINVOKE)
        formation_reinvoke_again(formation);
    else
        formation->setup.callbacks->lose_group(
            formation->setup.data,
            nm_connection_is_adopted(formation->connection) ? NULL : failure);
}

/* Ends any P2P group and gets NetworkManager ready. The attempt goes on in on_prepared. */
static void prepare(Formation *formation) {
    static const NmConnectionCallbacks callbacks = {
        .ready = on_prepared, .adopted = on_connection_adopted, .lost = on_connection_lost};
    const FormationSetup *setup = &formation->setup;
    Attempt *attempt = &formation->attempt;
    starter_take_back(setup->starter, formation);
    setup->callbacks->end_group(setup->data);
    listener_set_mode(setup->listener, attempt->way == WAY_AWAIT ? LISTEN_FOR_PEER : LISTEN_OFF);
    attempt->is_prepared = false;
    if (!setup->nm_device) {
        on_prepared(formation);
        return;
    }
    attempt->is_authorized = true;
    formation->connection = nm_connection_new(
        &(NmConnectionSetup){.bus = setup->bus,
                             .device = setup->nm_device,
                             .supplicant_path = setup->path,
                             .last_group_path = formation->state->last_group_path,
                             .peer = attempt->peer,
                             .subelements = advertising_wfd_subelements(setup->advertising),
                             .will_negotiate = attempt->way != WAY_REINVOKE},
        &callbacks, formation);
}

void formation_note_group_end(Formation *formation) {
    g_clear_pointer(&formation->connection, nm_connection_free);
}

void formation_reinvoke_again(Formation *formation) {
    if (formation->attempt.is_prepared)
        prepare(formation);
    else
        formation_fail(formation, FAILURE(FAILURE_NM_DOES_NOT_ACTIVATE));
}

static void form_group(Formation *formation, Way way) {
    bool has_begun = formation->attempt.way == WAY_AWAIT;
    formation->attempt.way = way;
    timer_set(&formation->timer, way != WAY_AWAIT             ? usec_now() + FORMING_TIMEOUT
                                 : formation->setup.nm_device ? usec_now() + CONNECTION_RENEWAL
                                                              : USEC_NEVER);
    if (!has_begun)
        prepare(formation);
    else if (formation->attempt.is_prepared)
        connect_as_granted(formation);
    changed(formation);
}

static void on_timeout(void *data) {
    Formation *formation = data;
    if (formation->attempt.way == WAY_AWAIT) {
        timer_set(&formation->timer, usec_now() + CONNECTION_RENEWAL);
        prepare(formation);
    } else if (formation->attempt.way == WAY_REINVOKE) {
        give_invitation_up(formation);
    } else {
        formation_fail(formation, FAILURE(formation->attempt.pin_exposed ? FAILURE_WRONG_PIN
                                                                         : FAILURE_PEER_SILENT));
    }
}

void formation_grant(Formation *formation, Mac peer, const char *pin) {
    g_autoptr(GError) error = NULL;
    formation_withdraw(formation);
    if (pin && !(formation->wps_monitor = wps_monitor_new(on_wps_event, formation, &error))) {
        Failure failure = failure_from_error(error, FAILURE_WIFI_OTHER);
        formation->setup.callbacks->failed(formation->setup.data, &failure);
        return;
    }
    formation->attempt = (Attempt){.peer = peer, .granted = true};
    g_strlcpy(formation->attempt.pin, pin ? pin : "", sizeof formation->attempt.pin);

    Way way = requests_take(formation->requests, peer, pin ? PAIRING_PIN : PAIRING_BUTTON);
    if (way == WAY_UNSAID && formation->state->is_autonomous)
        p2p_group_start_wps(formation->state->group, peer, pin);
    else if (!formation->state->admitted.text[0])
        form_group(formation, way == WAY_UNSAID ? WAY_AWAIT : way);
}

static bool is_for_running_group(const GroupState *state, const InvitationResponse *response) {
    if (!state->group)
        return false;
    if (!response->bssid.text[0])
        return mac_equal(response->peer, state->group_peer);
    return mac_equal(response->bssid, netif_mac(p2p_group_interface_index(state->group)));
}

static void note_declined_invitation(Formation *formation, const InvitationResponse *response) {
    formation->declined_peer = response->peer;
    formation->declined_at = usec_now();
    if (response->status != P2P_STATUS_UNAVAILABLE &&
        response->status != P2P_STATUS_UNKNOWN_GROUP && formation->state->is_autonomous &&
        is_idle(formation) &&
        persistent_groups_find_peer(formation->state->persistent, response->peer)) {
        formation->setup.callbacks->pause_autonomous_group(formation->setup.data);
        report_left(formation, response->peer, FAILURE(FAILURE_NO_ROOM_FOR_GROUP));
    }
}

void formation_note_invitation_response(Formation *formation, const InvitationResponse *response) {
    Attempt *attempt = &formation->attempt;
    log_debug("answered an invitation from %s with P2P status %u", response->peer.text,
              response->status);
    if (response->status != P2P_STATUS_SUCCESS) {
        note_declined_invitation(formation, response);
        return;
    }
    if (formation->state->admitted.text[0] || is_for_running_group(formation->state, response) ||
        (attempt->way == WAY_REINVOKE && mac_equal(attempt->peer, response->peer)))
        return;
    if (attempt->peer.text[0])
        formation_fail(formation, FAILURE(FAILURE_PAIRED_DEVICE_FIRST));
    *attempt = (Attempt){.peer = response->peer, .way = WAY_REINVOKE, .response = *response};
    timer_set(&formation->timer, usec_now() + REINVOKING_TIMEOUT);
    prepare(formation);
}

/* Android from before late 2022 answers a declined invitation by negotiating with an empty PIN, and
 * then waits. Answering with the wrong method ends its wait, and costs no run of WPS. */
static bool refuse_empty_pin(Formation *formation, const Request *request) {
    if (!mac_equal(request->peer, formation->declined_peer))
        return false;
    formation->declined_peer = (Mac){0};
    if (request->way != WAY_NEGOTIATE || request->method != PAIRING_PIN ||
        usec_now() > formation->declined_at + FALLBACK_TIME || !is_idle(formation))
        return false;
    char pin[WPS_PIN_SIZE];
    wps_pin_write(pin, secret_below(10000000));
    formation->attempt = (Attempt){.peer = request->peer, .way = WAY_REFUSE};
    timer_set(&formation->timer, usec_now() + REFUSING_TIMEOUT);
    connect_to_peer(formation, "keypad", pin);
    report_left(formation, request->peer, FAILURE(FAILURE_INVITATION_DECLINED));
    return true;
}

static void on_request(Formation *formation, const Request *request) {
    Attempt *attempt = &formation->attempt;
    bool is_same_peer = mac_equal(request->peer, attempt->peer);
    /* While it accepts invitations, wpa_supplicant signals only those to a group that is running.
     */
    bool is_declined = request->way == WAY_JOIN_THEIRS &&
                       !advertising_accepts_invitations(formation->setup.advertising);
    if (is_declined || (attempt->way == WAY_REINVOKE && !is_same_peer) ||
        refuse_empty_pin(formation, request))
        return;
    if (is_same_peer) {
        bool as_granted =
            attempt->granted && request->method == (attempt->pin[0] ? PAIRING_PIN : PAIRING_BUTTON);
        bool may_form = attempt->way == WAY_UNSAID || attempt->way == WAY_AWAIT;
        /* Two failed tries reveal a WPS PIN, so one that has been tried is never offered again. */
        if (attempt->pin_exposed) {
            formation_fail(formation, FAILURE(FAILURE_WRONG_PIN));
        } else if (attempt->way == WAY_REFUSE && request->way == WAY_NEGOTIATE) {
            return;
        } else if (!attempt->granted) {
            formation_withdraw(formation);
        } else if (as_granted && request->way != WAY_UNSAID) {
            if (may_form && !formation->state->admitted.text[0])
                form_group(formation, request->way);
            return;
        }
    }
    requests_add(formation->requests, request);
}

static bool is_about_peer(const Formation *formation, GVariant *result) {
    const char *path = "";
    g_autofree char *expected =
        supplicant_peer_path(formation->setup.path, formation->attempt.peer);
    return bus_lookup(result, "peer_object", "&o", &path) && strcmp(path, expected) == 0;
}

static void on_negotiated(Formation *formation, GVariant *result) {
    Attempt *attempt = &formation->attempt;
    const char *method = "";
    const char *role = "";
    bus_lookup(result, "wps_method", "&s", &method);
    if (attempt->granted && attempt->way != WAY_UNSAID && is_about_peer(formation, result) &&
        text_is(method, attempt->pin[0] ? "Display" : "PBC")) {
        attempt->is_authorized = false;
        attempt->is_negotiated = true;
        attempt->is_go = bus_lookup(result, "role_go", "&s", &role) && text_is(role, "GO");
        attempt->way = WAY_NEGOTIATE;
        if (attempt->is_go)
            starter_expect_go(formation->setup.starter);
        listener_set_mode(formation->setup.listener, LISTEN_OFF);
        timer_set(&formation->timer, usec_now() + FORMING_TIMEOUT);
        expose_pin(formation);
        changed(formation);
    } else if (attempt->way != WAY_UNSAID) {
        /* wpa_supplicant has given that group the PIN of this attempt. */
        expose_pin(formation);
        formation_fail(formation, FAILURE(FAILURE_OTHER_REQUEST));
    } else if (formation->needs_flush) {
        call(formation, "Cancel");
    }
}

static void on_negotiation_failed(Formation *formation, GVariant *result) {
    Way way = formation->attempt.way;
    gint32 status = 0;
    if (way == WAY_UNSAID || way == WAY_REINVOKE || !is_about_peer(formation, result))
        return;
    bus_lookup(result, "status", "i", &status);
    if (status == P2P_STATUS_BOTH_INSIST)
        formation->insistent_peer = formation->attempt.peer;
    formation_fail(formation,
                   FAILURE(status == P2P_STATUS_NO_COMMON_CHANNEL ? FAILURE_NO_COMMON_CHANNEL
                                                                  : FAILURE_GO_NEGOTIATION_FAILED,
                           FAILURE_NUMBER(status)));
}

/* The M4 itself comes by another socket, which a busy daemon may read only after the failure. */
static void on_wps_failed(Formation *formation, GVariant *arguments) {
    if (!g_variant_is_of_type(arguments, G_VARIANT_TYPE("(sa{sv})")))
        return;
    g_autoptr(GVariant) details = g_variant_get_child_value(arguments, 1);
    gint16 error = 0;
    g_variant_lookup(details, "config_error", "n", &error);
    log_debug("WPS failed with Configuration Error %d", error);
    if (formation->attempt.is_negotiated && error == WPS_PASSWORD_FAILURE)
        formation->attempt.sent_m4 = true;
}

static void on_formation_failed(Formation *formation) {
    const Attempt *attempt = &formation->attempt;
    bool was_pin_tried = attempt->pin[0] && (attempt->sent_m4 || !attempt->is_go);
    if (attempt->way == WAY_REINVOKE && attempt->is_prepared && !formation->state->group)
        start_invited_group(formation);
    else if (attempt->is_negotiated || attempt->way == WAY_JOIN_THEIRS)
        formation_fail(formation,
                       FAILURE(was_pin_tried ? FAILURE_WRONG_PIN : FAILURE_GROUP_NOT_FORMED));
}

void formation_handle_signal(Formation *formation, const char *member, GVariant *arguments) {
    Request request;
    if (request_from_signal(&request, member, arguments))
        on_request(formation, &request);
    else if (strcmp(member, "GONegotiationSuccess") == 0)
        on_negotiated(formation, arguments);
    else if (strcmp(member, "GONegotiationFailure") == 0)
        on_negotiation_failed(formation, arguments);
    else if (strcmp(member, "WpsFailed") == 0)
        on_wps_failed(formation, arguments);
    else if (strcmp(member, "GroupFormationFailure") == 0)
        on_formation_failed(formation);
}

FormationStatus formation_status(const Formation *formation) {
    const Attempt *attempt = &formation->attempt;
    const NmConnection *connection = formation->connection;
    return (FormationStatus){.has_peer = attempt->peer.text[0],
                             .forms_group = attempt->way != WAY_UNSAID,
                             .awaits_peer = attempt->way == WAY_AWAIT,
                             .reinvokes = attempt->way == WAY_REINVOKE,
                             .is_negotiated = attempt->is_negotiated,
                             .has_connection = connection != NULL,
                             .awaits_adoption = connection && !nm_connection_is_adopted(connection),
                             .peer = attempt->peer};
}

Formation *formation_new(const FormationSetup *setup) {
    Formation *formation = g_new(Formation, 1);
    *formation = (Formation){
        .setup = *setup,
        .state = setup->state,
        .wpa = bus_client_new(setup->bus, WPA_SERVICE, formation),
        .requests = requests_new(setup->bus, setup->path, setup->link, setup->link_data)};
    timer_init(&formation->timer, on_timeout, formation);
    nm_connection_clean_up(formation->wpa, setup->path);
    return formation;
}

void formation_free(Formation *formation) {
    if (formation->needs_flush)
        call(formation, "Flush");
    nm_connection_clean_up(formation->wpa, formation->setup.path);
    requests_free(formation->requests);
    timer_deinit(&formation->timer);
    bus_client_free(formation->wpa);
    g_free(formation);
}
