/* From a peer's request to a group with that peer in it.
 *
 * Under NetworkManager a group needs a permit, and with the permit comes a push-button connection
 * that would neither take a PIN nor be remembered. wpa_supplicant holds a connection back during a
 * P2P scan, so one is started first, and in that time ours replaces NetworkManager's. Should the
 * scan end too soon, the method that was negotiated gives it away. */
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "link/p2p-private.h"

/* NetworkManager's value too. Android asks for less, so we own the group; Windows for more. */
#define GO_INTENT 7
#define REQUEST_LIFE SECONDS(120)
#define FORMING_TIMEOUT SECONDS(45)
#define INVITING_TIMEOUT SECONDS(25)
/* After a right PIN the device also leaves, but is back with the key sooner than this. */
#define RETURN_TIMEOUT SECONDS(8)
/* Android does not wait to be invited back, but asks to pair again within this time. */
#define INVITE_BACK_DELAY MSEC(1500)
#define REFUSE_UNKNOWN_TIME SECONDS(30)
#define WRONG_PIN "pairing: the PIN was wrong; try again, and type the new one"

enum {
    PASSWORD_PUSH_BUTTON = 4,
    PASSWORD_THEIRS = 5,
};

static void call(P2p *p2p, const char *method, GVariant *arguments, ReplyCallback callback) {
    bus_client_call(p2p->wpa, p2p->path, WPA_P2P, method, arguments, NULL, callback);
}

void attempt_succeed(P2p *p2p) {
    p2p->attempt = (Attempt){0};
    timer_set(&p2p->attempt_timer, USEC_NEVER);
    p2p_settle_soon(p2p);
}

void p2p_withdraw(P2p *p2p) {
    if (p2p->attempt.way != WAY_UNSAID) {
        call(p2p, "Cancel", NULL, NULL);
        call(p2p, "StopFind", NULL, NULL);
        p2p_end_group(p2p);
    } else if (p2p->attempt.granted && p2p->group) {
        group_cancel_wps(p2p->group);
    }
    attempt_succeed(p2p);
}

void attempt_fail(P2p *p2p, const char *cause) {
    g_autofree char *kept = g_strdup(cause);
    bool granted = p2p->attempt.granted;
    p2p_withdraw(p2p);
    if (granted)
        p2p->setup.callbacks->pairing_failed(p2p->setup.data, kept);
    else
        log_info("a paired device did not come back: %s", kept);
}

static void form_group(P2p *p2p, Way way);

void attempt_on_timeout(void *data) {
    P2p *p2p = data;
    if (p2p->attempt.invited && p2p->attempt.way == WAY_UNSAID)
        form_group(p2p, WAY_REINVOKE);
    else
        attempt_fail(p2p, p2p->attempt.way == WAY_UNSAID
                              ? WRONG_PIN
                              : "pairing: the device stopped answering; try again");
}

/* wpa_supplicant does not tell D-Bus of a wrong PIN in a running group, but the kernel shows the
 * station that came to try it. */
void p2p_note_station(P2p *p2p, RadioEvent event, int interface) {
    Attempt *attempt = &p2p->attempt;
    if (!attempt->pin[0] || attempt->way != WAY_UNSAID || !p2p->group ||
        interface != group_interface_index(p2p->group))
        return;
    attempt->pin_exposed |= event == RADIO_STATION_CAME;
    if (attempt->pin_exposed && event == RADIO_STATION_WENT)
        timer_set(&p2p->attempt_timer, usec_now() + RETURN_TIMEOUT);
}

static void on_refusal(void *data, GVariant *reply, const sd_bus_error *error) {
    P2p *p2p = data;
    g_autofree char *cause =
        error ? g_strdup_printf("pairing: wpa_supplicant cannot connect (%s)", error->message)
              : NULL;
    if (cause && p2p->attempt.way != WAY_UNSAID)
        attempt_fail(p2p, cause);
}

static void start_search(P2p *p2p) {
    call(p2p, "Find", g_variant_new_parsed("({'Timeout': <10>},)"), NULL);
}

static void connect_now(void *data) {
    P2p *p2p = data;
    const Attempt *attempt = &p2p->attempt;
    g_autofree char *peer = supplicant_peer_path(p2p->path, attempt->peer);
    /* Makes the scan of hold_connections one that the next call aborts. */
    if (p2p->nm_device)
        start_search(p2p);
    if (attempt->way != WAY_NEGOTIATE) {
        call(p2p, "Cancel", NULL, NULL);
        call(p2p, "StopFind", NULL, NULL);
    }
    if (attempt->way != WAY_REINVOKE) {
        call(p2p, "Connect",
             g_variant_new_parsed("({'peer': <%o>, 'wps_method': <%s>, 'pin': <%s>, 'join': <%b>,"
                                  " 'persistent': <true>, 'go_intent': <%i>},)",
                                  peer, attempt->pin[0] ? "display" : "pbc", attempt->pin,
                                  attempt->way == WAY_JOIN_THEIRS, GO_INTENT),
             on_refusal);
        return;
    }
    const StoredGroup *stored = keyring_find_peer(p2p->keyring, attempt->peer);
    if (stored)
        call(p2p, "Invite",
             g_variant_new_parsed("({'peer': <%o>, 'persistent_group_object': <%o>},)", peer,
                                  keyring_path(p2p->keyring, stored)),
             on_refusal);
}

static void on_permit_adopted(void *data) {
    P2p *p2p = data;
    p2p->permit_adopted = true;
    p2p_open_group(p2p);
}

static void on_permit_lost(void *data, const char *cause) {
    P2p *p2p = data;
    g_autofree char *text = g_strconcat("pairing: ", cause, NULL);
    p2p_lose_group(p2p, p2p->permit_adopted ? NULL : text);
}

/* A connection aborts the scan of a search that is still on. So the search is stopped while its
 * scan waits in line behind a short ordinary one, and the scan then runs with nothing to abort it.
 */
static void hold_connections(P2p *p2p) {
    p2p->attempt.holding = true;
    bus_client_call(
        p2p->wpa, p2p->path, WPA_INTERFACE, "Scan",
        g_variant_new_parsed("({'Type': <'passive'>, 'AllowRoam': <false>,"
                             " 'Channels': <[(uint32 2412, uint32 20), (2437, 20)]>},)"),
        NULL, NULL);
    start_search(p2p);
    call(p2p, "StopFind", NULL, NULL);
}

static void abort_scan(P2p *p2p) {
    bus_client_call(p2p->wpa, p2p->path, WPA_INTERFACE, "AbortScan", NULL, NULL, NULL);
}

/* Each step waits until the adapter is not scanning. Behind another's scan a listening period lines
 * up, which would then run when the search's scan should. */
static void on_scanning(void *data, GVariant *reply, const sd_bus_error *error) {
    static const PermitCallbacks callbacks = {connect_now, on_permit_adopted, on_permit_lost};
    P2p *p2p = data;
    g_autoptr(GVariant) scanning = bus_unwrap(reply, "b");
    bool is_scanning = scanning && g_variant_get_boolean(scanning);
    if (p2p->attempt.way == WAY_UNSAID || p2p->permit)
        return;
    if (!p2p->attempt.holding && is_scanning) {
        abort_scan(p2p);
    } else if (!p2p->attempt.holding) {
        hold_connections(p2p);
    } else if (!is_scanning && p2p->attempt.scanned) {
        p2p->button_left_on = true;
        p2p->permit = permit_new(p2p->setup.bus, p2p->nm_device, p2p->attempt.peer,
                                 p2p_elements(p2p), &callbacks, p2p);
    }
}

static void step_towards_permit(P2p *p2p) {
    bus_client_get(p2p->wpa, p2p->path, WPA_INTERFACE, "Scanning", on_scanning);
}

static void form_group(P2p *p2p, Way way) {
    p2p_end_group(p2p);
    p2p->attempt.way = way;
    timer_set(&p2p->attempt_timer,
              usec_now() + (way == WAY_REINVOKE ? INVITING_TIMEOUT : FORMING_TIMEOUT));
    if (p2p->nm_device)
        step_towards_permit(p2p);
    else
        connect_now(p2p);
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
    p2p_withdraw(p2p);
    p2p->attempt = (Attempt){.peer = peer, .granted = true};
    g_strlcpy(p2p->attempt.pin, pin ? pin : "", sizeof p2p->attempt.pin);

    Request *request = request_slot(p2p, peer);
    bool current = mac_equal(request->peer, peer) && usec_now() - request->time < REQUEST_LIFE;
    Way way = current ? request->way : WAY_UNSAID;
    if (current)
        *request = (Request){0};
    if (way != WAY_UNSAID && !p2p->guest.text[0])
        form_group(p2p, way);
    else if (p2p->group_is_lobby)
        group_start_wps(p2p->group, peer, pin);
}

static void on_asker(void *data, GVariant *reply, const sd_bus_error *error) {
    P2p *p2p = data;
    Request request = g_array_index(p2p->askers, Request, 0);
    g_array_remove_index(p2p->askers, 0);
    Peer peer = {request.peer};
    supplicant_read_peer(reply, &peer);
    p2p->setup.callbacks->asks(p2p->setup.data, &peer, request.method);
}

static void on_request(P2p *p2p, Mac peer, PairingMethod method, Way way) {
    Attempt *attempt = &p2p->attempt;
    if (mac_equal(peer, attempt->peer)) {
        bool as_granted =
            attempt->granted && method == (attempt->pin[0] ? PAIRING_PIN : PAIRING_BUTTON);
        /* Two failed tries reveal a WPS PIN, so one that has been tried is never offered again. */
        if (attempt->pin_exposed) {
            attempt_fail(p2p, WRONG_PIN);
        } else if (attempt->invited) {
            p2p_withdraw(p2p);
        } else if (as_granted) {
            if (way != WAY_UNSAID && attempt->way == WAY_UNSAID && !p2p->guest.text[0])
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

static void on_invitation(P2p *p2p, GVariant *arguments) {
    size_t size = 0;
    const uint8_t *sender = bus_lookup_bytes(arguments, "sa", &size);
    if (size != MAC_SIZE)
        return;
    Mac peer = mac_from_bytes(sender);
    if (p2p->reconnects) {
        /* wpa_supplicant answers for stored groups itself, so this one is already running. */
        on_request(p2p, peer, PAIRING_BUTTON, WAY_JOIN_THEIRS);
    } else if (!keyring_find_peer(p2p->keyring, peer)) {
        p2p->refuse_unknown_until = usec_now() + REFUSE_UNKNOWN_TIME;
        p2p_settle_soon(p2p);
    } else if (p2p->presence.available && !p2p->guest.text[0] && !p2p->attempt.peer.text[0]) {
        p2p->attempt = (Attempt){peer, .invited = true};
        timer_set(&p2p->attempt_timer, usec_now() + INVITE_BACK_DELAY);
    }
}

static void on_negotiated(P2p *p2p, GVariant *arguments) {
    const char *method = "";
    bus_lookup(arguments, "wps_method", "&s", &method);
    p2p->button_left_on = false;
    if (!p2p->attempt.granted || !text_is(method, p2p->attempt.pin[0] ? "Display" : "PBC"))
        attempt_fail(p2p, "pairing: NetworkManager went ahead with the push button; try again");
}

static void on_progress(P2p *p2p, const char *member, GVariant *arguments) {
    gint32 status = 0;
    bus_lookup(arguments, "status", "i", &status);
    bool refused = strcmp(member, "GONegotiationFailure") == 0 ||
                   (strcmp(member, "InvitationResult") == 0 && status != 0);
    if (strcmp(member, "ScanDone") == 0 && p2p->nm_device && !p2p->permit) {
        p2p->attempt.scanned = p2p->attempt.holding;
        step_towards_permit(p2p);
    } else if (strcmp(member, "GONegotiationSuccess") == 0) {
        on_negotiated(p2p, arguments);
    } else if (refused) {
        g_autofree char *cause = g_strdup_printf(
            status == 7 ? "pairing: the device has no channel in common with us (P2P status %d); "
                          "put both on "
                          "the same Wi-Fi network, or on none"
                        : "pairing: the device did not agree on a group (P2P status %d); try again",
            status);
        attempt_fail(p2p, cause);
    } else if (strcmp(member, "GroupFormationFailure") == 0) {
        attempt_fail(p2p, p2p->attempt.pin[0] ? WRONG_PIN
                                              : "pairing: the group did not form; try again");
    }
}

void attempt_handle_signal(P2p *p2p, const char *member, GVariant *arguments) {
    Mac peer;
    guint16 password = 0;
    gboolean scanning = FALSE;
    if (p2p->permit && bus_lookup(arguments, "Scanning", "b", &scanning) && scanning) {
        /* With no network NetworkManager scans often, and long enough for the peer to give up. */
        abort_scan(p2p);
    } else if (strcmp(member, "InvitationReceived") == 0) {
        on_invitation(p2p, arguments);
    } else if (!supplicant_read_peer_path(arguments, &peer)) {
        if (p2p->attempt.way != WAY_UNSAID)
            on_progress(p2p, member, arguments);
    } else if (strcmp(member, "ProvisionDiscoveryPBCRequest") == 0) {
        on_request(p2p, peer, PAIRING_BUTTON, WAY_UNSAID);
    } else if (strcmp(member, "ProvisionDiscoveryRequestDisplayPin") == 0) {
        on_request(p2p, peer, PAIRING_PIN, WAY_UNSAID);
    } else if (strcmp(member, "ProvisionDiscoveryRequestEnterPin") == 0) {
        on_request(p2p, peer, PAIRING_THEIR_PIN, WAY_UNSAID);
    } else if (strcmp(member, "GONegotiationRequest") == 0 &&
               g_str_has_prefix(g_variant_get_type_string(arguments), "(oq")) {
        g_variant_get_child(arguments, 1, "q", &password);
        on_request(p2p, peer,
                   password == PASSWORD_PUSH_BUTTON ? PAIRING_BUTTON
                   : password == PASSWORD_THEIRS    ? PAIRING_THEIR_PIN
                                                    : PAIRING_PIN,
                   WAY_NEGOTIATE);
    }
}
