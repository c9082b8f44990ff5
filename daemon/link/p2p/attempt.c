/* From a peer's request to a group with that peer in it. As soon as the request is granted, which
 * for a PIN is at provision discovery, NetworkManager and wpa_supplicant are made ready, so that
 * the peer's negotiation is accepted at once. */
#include <string.h>

#include "base/log.h"
#include "base/secret.h"
#include "base/text.h"
#include "link/p2p/p2p-private.h"

/* Android gives a request up after this long. */
#define REQUEST_LIFE SECONDS(30)
#define FORMING_TIMEOUT SECONDS(45)
#define REFUSING_TIMEOUT SECONDS(5)
/* NetworkManager waits 45 s for a group, of which WPS may need 10. */
#define CONNECTION_RENEWAL SECONDS(35)
/* After a right PIN the device also leaves, but is back with the key sooner than this. */
#define RETURN_TIMEOUT SECONDS(8)
/* Within this time of a declined invitation, no user has typed a PIN. */
#define FALLBACK_TIME SECONDS(10)
#define HIGHEST_GO_INTENT 15
#define WRONG_PIN "pairing: the PIN was wrong; try again, and type the new one"

enum {
    PASSWORD_PUSH_BUTTON = 4,
    PASSWORD_THEIRS = 5,
};

void attempt_succeed(P2p *p2p) {
    p2p->needs_flush |= p2p->attempt.is_authorized;
    p2p->attempt = (Attempt){0};
    g_clear_pointer(&p2p->wps_monitor, wps_monitor_free);
    timer_set(&p2p->attempt_timer, USEC_NEVER);
    p2p_settle_soon(p2p);
}

void p2p_withdraw(P2p *p2p) {
    if (p2p->attempt.way != WAY_UNSAID) {
        p2p_call(p2p, "Cancel", NULL, NULL);
        p2p_call(p2p, "StopFind", NULL, NULL);
        if (p2p->attempt.way != WAY_REFUSE)
            p2p_end_group(p2p);
    } else if (p2p->attempt.granted && p2p->group) {
        p2p_group_cancel_wps(p2p->group);
    }
    attempt_succeed(p2p);
}

void attempt_fail(P2p *p2p, const char *cause) {
    g_autofree char *kept = g_strdup(cause);
    Attempt attempt = p2p->attempt;
    p2p_withdraw(p2p);
    if (attempt.granted)
        p2p->setup.callbacks->pairing_failed(p2p->setup.data, kept);
    else if (attempt.way == WAY_REINVOKE)
        p2p->setup.callbacks->left(p2p->setup.data, attempt.peer, kept);
}

/* Flush also makes wpa_supplicant forget every peer, so it waits while one may still need that. */
Usec attempt_clean_up(P2p *p2p) {
    if (!p2p->needs_flush || p2p->attempt.peer.text[0] || p2p->admitted.text[0] ||
        (p2p->group && !p2p->group_is_autonomous))
        return USEC_NEVER;
    Usec quiet = 0;
    for (size_t i = 0; i < MAX_REQUESTS; i++)
        if (p2p->requests[i].time)
            quiet = MAX(quiet, p2p->requests[i].time + REQUEST_LIFE);
    if (usec_now() < quiet)
        return quiet;
    p2p->needs_flush = false;
    p2p_call(p2p, "Flush", NULL, NULL);
    listener_note_flush(p2p->listener);
    return USEC_NEVER;
}

void attempt_on_timeout(void *data) {
    P2p *p2p = data;
    g_clear_pointer(&p2p->ending_path, g_free);
    if (p2p->attempt.way == WAY_AWAIT) {
        timer_set(&p2p->attempt_timer, usec_now() + CONNECTION_RENEWAL);
        attempt_prepare(p2p);
    } else if (p2p->attempt.way == WAY_REINVOKE) {
        invitation_give_up(p2p);
    } else {
        attempt_fail(p2p, p2p->attempt.pin_exposed
                              ? WRONG_PIN
                              : "pairing: the device stopped answering; try again");
    }
}

static void expose_pin(P2p *p2p) {
    if (!p2p->attempt.pin[0] || p2p->attempt.pin_exposed)
        return;
    p2p->attempt.pin_exposed = true;
    p2p->setup.callbacks->pin_tried(p2p->setup.data);
}

static void on_wps_event(void *data, WpsEvent event) {
    P2p *p2p = data;
    if (event == WPS_PIN_TRIED) {
        p2p->attempt.sent_m4 = true;
        expose_pin(p2p);
    } else if (event == WPS_PIN_RIGHT) {
        p2p->attempt.sent_m8 = true;
    } else {
        log_info("a second run of WPS with the same PIN is refused");
        attempt_fail(p2p, WRONG_PIN);
    }
}

/* wpa_supplicant does not tell D-Bus of a wrong PIN in a running group, but the kernel shows that
 * the station has left. */
void attempt_note_departure(P2p *p2p, int interface) {
    if (p2p->attempt.way == WAY_UNSAID && p2p->attempt.pin_exposed && p2p->group &&
        interface == p2p_group_interface_index(p2p->group))
        timer_set(&p2p->attempt_timer, usec_now() + RETURN_TIMEOUT);
}

/* One that has the shared key already could ask for a PIN, and then join without typing it. */
bool attempt_is_met_by(const P2p *p2p, Mac peer) {
    const Attempt *attempt = &p2p->attempt;
    return mac_equal(peer, attempt->peer) &&
           (attempt->way != WAY_UNSAID || !attempt->pin[0] || attempt->sent_m8);
}

static void on_connecting(void *data, GVariant *reply, const sd_bus_error *error) {
    P2p *p2p = data;
    g_autofree char *cause =
        error ? g_strdup_printf("pairing: wpa_supplicant cannot connect (%s)", error->message)
              : NULL;
    if (cause && (p2p->attempt.way == WAY_NEGOTIATE || p2p->attempt.way == WAY_JOIN_THEIRS))
        attempt_fail(p2p, cause);
}

/* Only a group of ours is sure to be on the station's channel when it is started again. */
static int go_intent(const P2p *p2p) {
    if (mac_equal(p2p->attempt.peer, p2p->insistent_peer))
        return 0;
    return p2p->channel_is_fixed ? HIGHEST_GO_INTENT : (int)p2p->setup.go_intent;
}

static void connect_to_peer(P2p *p2p, const char *method, const char *pin) {
    Attempt *attempt = &p2p->attempt;
    g_autofree char *peer = supplicant_peer_path(p2p->path, attempt->peer);
    attempt->is_authorized |= attempt->way != WAY_JOIN_THEIRS;
    p2p_call(p2p, "Connect",
             g_variant_new_parsed("({'peer': <%o>, 'wps_method': <%s>, 'pin': <%s>, 'join': <%b>,"
                                  " 'authorize_only': <%b>, 'persistent': <true>,"
                                  " 'go_intent': <%i>},)",
                                  peer, method, pin, attempt->way == WAY_JOIN_THEIRS,
                                  attempt->way == WAY_AWAIT, go_intent(p2p)),
             on_connecting);
}

static void connect_as_granted(P2p *p2p) {
    connect_to_peer(p2p, p2p->attempt.pin[0] ? "display" : "pbc", p2p->attempt.pin);
}

static void on_prepared(void *data) {
    P2p *p2p = data;
    bool reinvokes = p2p->attempt.way == WAY_REINVOKE;
    p2p->attempt.phase = PHASE_PREPARED;
    if (reinvokes)
        invitation_start_group(p2p);
    else if (p2p->connection)
        p2p_call(p2p, "Cancel", NULL, NULL);
    if (p2p->connection) {
        nm_connection_allow_negotiation(p2p->connection);
        advertising_renew(p2p);
    }
    if (!reinvokes && p2p->attempt.granted)
        connect_as_granted(p2p);
    p2p_settle_soon(p2p);
}

static void on_scanning(void *data, GVariant *reply, const sd_bus_error *error) {
    P2p *p2p = data;
    g_autoptr(GVariant) scanning = bus_unwrap(reply, "b");
    if (p2p->attempt.phase == PHASE_AWAITING_RADIO &&
        !(scanning && g_variant_get_boolean(scanning)))
        on_prepared(p2p);
}

void attempt_note_scan_end(P2p *p2p) {
    if (p2p->attempt.phase == PHASE_AWAITING_RADIO)
        bus_client_get(p2p->wpa, p2p->path, WPA_INTERFACE, "Scanning", on_scanning);
}

/* Behind a scan, NetworkManager's frame waits in wpa_supplicant's queue, where Cancel does not
 * reach it. Our own request would use up all its tries against that one, so the scan must end
 * first. */
static void on_connection_ready(void *data) {
    P2p *p2p = data;
    p2p->attempt.phase = PHASE_AWAITING_RADIO;
    if (p2p->attempt.way != WAY_REINVOKE)
        attempt_note_scan_end(p2p);
    else
        on_prepared(p2p);
}

static void on_connection_adopted(void *p2p) {
    p2p_open_group(p2p);
}

static void on_connection_lost(void *data, const char *cause) {
    P2p *p2p = data;
    g_autofree char *text = g_strconcat("pairing: ", cause, NULL);
    if (p2p->attempt.way == WAY_REINVOKE)
        invitation_try_again(p2p);
    else
        p2p_lose_group(p2p, nm_connection_is_adopted(p2p->connection) ? NULL : text);
}

/* NetworkManager would take the end of the last group for the end of the new connection. */
void attempt_note_group_end(P2p *p2p) {
    static const NmConnectionCallbacks callbacks = {on_connection_ready, on_connection_adopted,
                                                    on_connection_lost};
    if (p2p->attempt.phase != PHASE_ENDING_GROUP || p2p->ending_path)
        return;
    p2p->attempt.phase = PHASE_ACTIVATING;
    p2p->attempt.is_authorized = true;
    p2p->connection =
        nm_connection_new(&(NmConnectionSetup){p2p->setup.bus, p2p->nm_device, p2p->path,
                                               p2p->attempt.peer, p2p_wfd_ie(p2p)},
                          &callbacks, p2p);
}

void attempt_prepare(P2p *p2p) {
    p2p_end_group(p2p);
    listener_set_mode(p2p->listener, p2p->attempt.way == WAY_AWAIT ? LISTEN_FOR_PEER : LISTEN_OFF);
    p2p->attempt.phase = PHASE_ENDING_GROUP;
    if (p2p->nm_device)
        attempt_note_group_end(p2p);
    else
        on_prepared(p2p);
}

static void form_group(P2p *p2p, Way way) {
    bool has_begun = p2p->attempt.way == WAY_AWAIT;
    p2p->attempt.way = way;
    timer_set(&p2p->attempt_timer, way != WAY_AWAIT ? usec_now() + FORMING_TIMEOUT
                                   : p2p->nm_device ? usec_now() + CONNECTION_RENEWAL
                                                    : USEC_NEVER);
    if (!has_begun)
        attempt_prepare(p2p);
    else if (p2p->attempt.phase == PHASE_PREPARED)
        connect_as_granted(p2p);
    p2p_settle_soon(p2p);
}

/* The peer's own entry, or else the oldest. */
static Request *request_slot(P2p *p2p, Mac peer) {
    Request *oldest = p2p->requests;
    for (Request *each = p2p->requests; each < p2p->requests + MAX_REQUESTS; each++) {
        if (mac_equal(each->peer, peer))
            return each;
        oldest = each->time < oldest->time ? each : oldest;
    }
    return oldest;
}

void p2p_grant(P2p *p2p, Mac peer, const char *pin) {
    g_autoptr(GError) error = NULL;
    p2p_withdraw(p2p);
    if (pin && !(p2p->wps_monitor = wps_monitor_new(on_wps_event, p2p, &error))) {
        p2p_fail(p2p, "%s", error->message);
        return;
    }
    p2p->attempt = (Attempt){.peer = peer, .granted = true};
    g_strlcpy(p2p->attempt.pin, pin ? pin : "", sizeof p2p->attempt.pin);

    Request *request = request_slot(p2p, peer);
    bool is_granted_one =
        mac_equal(request->peer, peer) && request->method == (pin ? PAIRING_PIN : PAIRING_BUTTON);
    Way way = is_granted_one ? request->way : WAY_UNSAID;
    if (mac_equal(request->peer, peer))
        *request = (Request){0};
    if (way == WAY_UNSAID && p2p->group_is_autonomous)
        p2p_group_start_wps(p2p->group, peer, pin);
    else if (!p2p->admitted.text[0])
        form_group(p2p, way == WAY_UNSAID ? WAY_AWAIT : way);
}

static void on_asker(void *data, GVariant *reply, const sd_bus_error *error) {
    P2p *p2p = data;
    Request request = g_array_index(p2p->askers, Request, 0);
    g_array_remove_index(p2p->askers, 0);
    Peer peer = {request.peer};
    supplicant_read_peer(reply, &peer);
    p2p->setup.callbacks->asks(p2p->setup.data, &peer, request.method);
}

/* Android from before late 2022 answers a declined invitation by negotiating with an empty PIN, and
 * then waits. Answering with the wrong method ends its wait, and costs no run of WPS. */
static bool refuse_empty_pin(P2p *p2p, Mac peer, PairingMethod method, Way way) {
    if (!mac_equal(peer, p2p->declined_peer))
        return false;
    p2p->declined_peer = (Mac){0};
    if (way != WAY_NEGOTIATE || method != PAIRING_PIN ||
        usec_now() > p2p->declined_at + FALLBACK_TIME || p2p->attempt.peer.text[0] ||
        p2p->admitted.text[0])
        return false;
    char pin[WPS_PIN_SIZE];
    wps_pin_write(pin, secret_below(10000000));
    p2p->attempt = (Attempt){peer, WAY_REFUSE};
    timer_set(&p2p->attempt_timer, usec_now() + REFUSING_TIMEOUT);
    connect_to_peer(p2p, "keypad", pin);
    p2p->setup.callbacks->left(p2p->setup.data, peer,
                               "pairing: the device could not come back with its stored key; pick "
                               "this screen on it again");
    return true;
}

static void on_request(P2p *p2p, Mac peer, PairingMethod method, Way way) {
    Attempt *attempt = &p2p->attempt;
    bool is_behind_another = attempt->way == WAY_REINVOKE && !mac_equal(peer, attempt->peer);
    if (is_behind_another || refuse_empty_pin(p2p, peer, method, way))
        return;
    if (mac_equal(peer, attempt->peer)) {
        bool as_granted =
            attempt->granted && method == (attempt->pin[0] ? PAIRING_PIN : PAIRING_BUTTON);
        bool may_form = attempt->way == WAY_UNSAID || attempt->way == WAY_AWAIT;
        /* Two failed tries reveal a WPS PIN, so one that has been tried is never offered again. */
        if (attempt->pin_exposed) {
            attempt_fail(p2p, WRONG_PIN);
        } else if (attempt->way == WAY_REFUSE && way == WAY_NEGOTIATE) {
            return;
        } else if (!attempt->granted) {
            p2p_withdraw(p2p);
        } else if (as_granted && way != WAY_UNSAID) {
            if (may_form && !p2p->admitted.text[0])
                form_group(p2p, way);
            return;
        }
    }

    Request request = {peer, method, way, usec_now()};
    *request_slot(p2p, peer) = request;
    if (p2p->askers->len < MAX_REQUESTS) {
        g_autofree char *path = supplicant_peer_path(p2p->path, peer);
        g_array_append_val(p2p->askers, request);
        bus_client_get_all(p2p->wpa, path, WPA_PEER, on_asker);
    }
}

/* While it reconnects, wpa_supplicant signals only invitations to a group that is running. */
static void on_invitation(P2p *p2p, GVariant *arguments) {
    size_t size = 0;
    const uint8_t *sender = bus_lookup_bytes(arguments, "sa", &size);
    if (size == MAC_SIZE && p2p->reconnects)
        on_request(p2p, mac_from_bytes(sender), PAIRING_BUTTON, WAY_JOIN_THEIRS);
}

static bool is_about_peer(const P2p *p2p, GVariant *result) {
    const char *path = "";
    g_autofree char *expected = supplicant_peer_path(p2p->path, p2p->attempt.peer);
    return bus_lookup(result, "peer_object", "&o", &path) && strcmp(path, expected) == 0;
}

static void on_negotiated(P2p *p2p, GVariant *result) {
    Attempt *attempt = &p2p->attempt;
    const char *method = "";
    const char *role = "";
    bus_lookup(result, "wps_method", "&s", &method);
    if (attempt->granted && attempt->way != WAY_UNSAID && is_about_peer(p2p, result) &&
        text_is(method, attempt->pin[0] ? "Display" : "PBC")) {
        attempt->is_authorized = false;
        attempt->is_negotiated = true;
        attempt->is_go = bus_lookup(result, "role_go", "&s", &role) && text_is(role, "GO");
        attempt->way = WAY_NEGOTIATE;
        listener_set_mode(p2p->listener, LISTEN_OFF);
        timer_set(&p2p->attempt_timer, usec_now() + FORMING_TIMEOUT);
        expose_pin(p2p);
        p2p_settle_soon(p2p);
    } else if (attempt->way != WAY_UNSAID) {
        /* wpa_supplicant has given that group the PIN of this attempt. */
        expose_pin(p2p);
        attempt_fail(p2p, "pairing: another request got in the way; try again");
    } else if (p2p->needs_flush) {
        p2p_call(p2p, "Cancel", NULL, NULL);
    }
}

static void on_negotiation_failed(P2p *p2p, GVariant *result) {
    gint32 status = 0;
    bus_lookup(result, "status", "i", &status);
    if (status == P2P_STATUS_BOTH_INSIST)
        p2p->insistent_peer = p2p->attempt.peer;
    g_autofree char *cause = g_strdup_printf(
        status == P2P_STATUS_NO_COMMON_CHANNEL
            ? "pairing: the device has no channel in common with us (P2P status %d); put both on "
              "the same Wi-Fi network, or on none"
            : "pairing: the device did not agree on a group (P2P status %d); try again",
        status);
    attempt_fail(p2p, cause);
}

static void on_negotiation_request(P2p *p2p, Mac peer, GVariant *arguments) {
    guint16 password = 0;
    if (!g_str_has_prefix(g_variant_get_type_string(arguments), "(oq"))
        return;
    g_variant_get_child(arguments, 1, "q", &password);
    on_request(p2p, peer,
               password == PASSWORD_PUSH_BUTTON ? PAIRING_BUTTON
               : password == PASSWORD_THEIRS    ? PAIRING_THEIR_PIN
                                                : PAIRING_PIN,
               WAY_NEGOTIATE);
}

static void on_peer_signal(P2p *p2p, Mac peer, const char *member, GVariant *arguments) {
    if (strcmp(member, "ProvisionDiscoveryPBCRequest") == 0)
        on_request(p2p, peer, PAIRING_BUTTON, WAY_UNSAID);
    else if (strcmp(member, "ProvisionDiscoveryRequestDisplayPin") == 0)
        on_request(p2p, peer, PAIRING_PIN, WAY_UNSAID);
    else if (strcmp(member, "ProvisionDiscoveryRequestEnterPin") == 0)
        on_request(p2p, peer, PAIRING_THEIR_PIN, WAY_UNSAID);
    else if (strcmp(member, "GONegotiationRequest") == 0)
        on_negotiation_request(p2p, peer, arguments);
}

void attempt_handle_signal(P2p *p2p, const char *member, GVariant *arguments) {
    const Attempt *attempt = &p2p->attempt;
    bool pairs = attempt->way != WAY_UNSAID && attempt->way != WAY_REINVOKE;
    Mac peer;
    if (supplicant_read_peer_path(arguments, &peer))
        on_peer_signal(p2p, peer, member, arguments);
    else if (strcmp(member, "InvitationReceived") == 0)
        on_invitation(p2p, arguments);
    else if (strcmp(member, "GONegotiationSuccess") == 0)
        on_negotiated(p2p, arguments);
    else if (strcmp(member, "GONegotiationFailure") == 0 && pairs && is_about_peer(p2p, arguments))
        on_negotiation_failed(p2p, arguments);
    else if (strcmp(member, "GroupFormationFailure") == 0 && attempt->way == WAY_REINVOKE &&
             attempt->phase == PHASE_PREPARED && !p2p->group)
        invitation_start_group(p2p);
    else if (strcmp(member, "GroupFormationFailure") == 0 &&
             (attempt->is_negotiated || attempt->way == WAY_JOIN_THEIRS))
        attempt_fail(p2p, attempt->pin[0] && (attempt->sent_m4 || !attempt->is_go)
                              ? WRONG_PIN
                              : "pairing: the group did not form; try again");
}
