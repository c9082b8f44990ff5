/* Nothing on the LAN proves who a peer is, so the user is asked every time, and no peer is
 * remembered. Windows waits only 5 s for RTSP, so the session starts at once and is held until the
 * answer. */
#include "sink/admission/lan-admission.h"

#include <string.h>

#include "base/log.h"
#include "lib/discovery/mice.h"
#include "link/mice/server.h"
#include "link/net/lan-address.h"
#include "link/net/mdns.h"
#include "sink/admission/prompt-limit.h"
#include "sink/state/identity.h"

#define PORT_RETRY SECONDS(10)

typedef struct {
    MiceConnection *connection; /* NULL if there is none */
    Peer peer;
    Address rtsp;
} LanPeer;

struct LanAdmission {
    AdmissionRules rules;
    char *container_id; /* NULL until it is first needed */
    bool enabled;
    MiceServer *server;
    Failure failure; /* why there is no server */
    Timer retry;
    Mdns *mdns;
    LanAddress *address; /* exists whenever mdns does */
    char *advertised_name;

    LanPeer admitted;
    unsigned session; /* the number of its session */
    bool is_asking;
    LanPeer next;  /* needs no consent, and waits for the sink to be free */
    LanPeer early; /* came while a session was ending, and is considered after that */
    PromptLimit limit;
};

static void changed(void *data) {
    const LanAdmission *lan = data;
    sink_changed(lan->rules.sink);
}

static Session *admitted_session(const LanAdmission *lan) {
    Session *session = lan->rules.sink->session;
    return session && session->number == lan->session ? session : NULL;
}

static void hang_up(const LanAdmission *lan, LanPeer *source) {
    if (source->connection)
        mice_connection_end(g_steal_pointer(&source->connection), lan->rules.sink->config->name);
}

static void start_session(LanAdmission *lan, const LanPeer *source, bool held) {
    Sink *sink = lan->rules.sink;
    hang_up(lan, &lan->admitted);
    lan->admitted = *source;
    lan->session = sink->session_count + 1;
    lan->is_asking = held;
    mice_connection_keep(source->connection);
    sink_connect(sink, &source->rtsp, SINK_SHORT_DIAL_TIMEOUT, &source->peer,
                 held ? SESSION_HELD : SESSION_UNINVITED);
}

/* Returns why not, or NULL once the consent is this peer's. */
static const char *request_consent(LanAdmission *lan, const Peer *peer) {
    Consent *consent = lan->rules.consent;
    Usec now = usec_now();
    const char *why = lan->rules.obstacle(lan->rules.data, peer, true);
    if (why)
        return why;
    if (!lan->enabled)
        return "the LAN has been turned off";
    if (consent->stage != CONSENT_NONE || lan->next.connection || lan->early.connection)
        return "another device is pairing";
    if (!consent_is_unneeded(consent, peer, now) &&
        !prompt_limit_allows(&lan->limit, peer->address, now))
        return "too many prompts came to nothing; wait, or run mirasinkctl pair";
    ConsentAnswer answer = consent_request(consent, peer, PAIRING_BUTTON, now);
    if (answer == REQUEST_NEEDS_PIN)
        return "pairing.mode is pin, and there is no PIN on the LAN; use Wi-Fi Direct";
    return answer == REQUEST_TAKEN ? NULL : "it was just refused";
}

static void follow_admitted(LanAdmission *lan);

static void on_announced(void *data, MiceConnection *connection, const Peer *peer,
                         const Address *rtsp) {
    LanAdmission *lan = data;
    LanPeer source = {connection, *peer, *rtsp};
    follow_admitted(lan);
    if (lan->rules.is_clearing(lan->rules.data) && !lan->early.connection &&
        !lan->rules.obstacle(lan->rules.data, peer, true)) {
        lan->early = source;
        lan->rules.make_room(lan->rules.data, peer);
        return;
    }
    const char *why = request_consent(lan, peer);
    if (why) {
        lan->rules.turn_away(lan->rules.data, peer, why);
        hang_up(lan, &source);
    } else if (lan->rules.consent->stage == CONSENT_ASKING) {
        log_info("%s (%s, on the LAN) asks to cast", peer_label(peer), peer->host);
        start_session(lan, &source, true);
    } else {
        consent_succeed(lan->rules.consent);
        lan->next = source;
        lan->rules.make_room(lan->rules.data, peer);
        changed(lan);
    }
}

static void on_ended(void *data, MiceConnection *connection, const char *cause) {
    LanAdmission *lan = data;
    if (connection == lan->next.connection) {
        lan->next.connection = NULL;
        return;
    }
    if (connection == lan->early.connection) {
        lan->early.connection = NULL;
        return;
    }
    lan->admitted.connection = NULL;
    const Session *session = admitted_session(lan);
    if (session && cause)
        rtsp_connection_abort(session->rtsp, FAILURE(FAILURE_MICE_ENDED, cause));
    else if (session)
        rtsp_connection_end(session->rtsp, NULL);
}

static void follow_admitted(LanAdmission *lan) {
    Consent *consent = lan->rules.consent;
    Session *session = admitted_session(lan);
    const Peer *peer = &lan->admitted.peer;
    bool has_turn = consent_is_for_lan(consent);
    if (!session) {
        hang_up(lan, &lan->admitted);
        if (lan->is_asking)
            prompt_limit_note(&lan->limit, peer->address, false, usec_now());
        lan->is_asking = false;
        if (has_turn) {
            consent_cancel(consent);
            changed(lan);
        }
    } else if (rtsp_connection_is_over(session->rtsp)) {
        return;
    } else if (lan->rules.is_blocked(lan->rules.data, peer)) {
        rtsp_connection_end(session->rtsp, NULL);
    } else if (lan->is_asking && !has_turn) {
        rtsp_connection_end(session->rtsp, FAILURE(FAILURE_LAN_PEER_NOT_ACCEPTED));
    } else if (lan->is_asking && consent->stage == CONSENT_GRANTED) {
        log_info("%s (%s) may cast", peer_label(peer), peer->host);
        lan->is_asking = false;
        prompt_limit_note(&lan->limit, peer->address, true, usec_now());
        consent_succeed(consent);
        sink_release(lan->rules.sink);
    }
}

static void open_port(void *data) {
    static const MiceServerCallbacks callbacks = {.announced = on_announced, .ended = on_ended};
    LanAdmission *lan = data;
    g_autoptr(GError) error = NULL;
    lan->server = mice_server_new(&callbacks, lan, &error);
    Failure failure = error ? failure_from_error(error, FAILURE_MICE_PORT_TAKEN) : (Failure){0};
    if (failure_set(&lan->failure, &failure) && error)
        failure_log(LOG_WARNING, &failure);
    timer_set(&lan->retry, error ? usec_now() + PORT_RETRY : USEC_NEVER);
    changed(lan);
}

static void close_port(LanAdmission *lan) {
    hang_up(lan, &lan->admitted);
    hang_up(lan, &lan->next);
    hang_up(lan, &lan->early);
    g_clear_pointer(&lan->server, mice_server_free);
    lan->failure = (Failure){0};
    timer_set(&lan->retry, USEC_NEVER);
}

/* GNOME Network Displays lists a sink once for each of its addresses, unless they come with the
 * same p2pMAC. It only compares that, so a locally administered address that lasts will do. */
static Mac made_up_mac(const char *container_id) {
    g_autofree char *digest = g_compute_checksum_for_string(G_CHECKSUM_SHA256, container_id, -1);
    g_autofree char *digits = g_strdup_printf("02%.10s", digest);
    Mac mac = {0};
    mac_parse(digits, &mac);
    return mac;
}

/* Where every peer would be refused, the sink is not advertised. */
static void follow_advertising(LanAdmission *lan) {
    bool admits = lan->enabled && lan->rules.consent->mode != PAIRING_MODE_PIN;
    const char *name = lan->server && admits ? lan->rules.sink->config->name : NULL;
    if (g_strcmp0(name, lan->advertised_name) == 0)
        return;
    g_clear_pointer(&lan->mdns, mdns_free);
    g_clear_pointer(&lan->address, lan_address_free);
    g_free(lan->advertised_name);
    lan->advertised_name = g_strdup(name);
    if (name) {
        if (!lan->container_id)
            lan->container_id = identity_container_id(lan->rules.sink->store);
        const char *id = lan->container_id;
        g_autofree char *id_record = g_strconcat("container_id=", id, NULL);
        g_autofree char *mac_record = g_strconcat("p2pMAC=", made_up_mac(id).text, NULL);
        lan->mdns = mdns_new(&(MdnsService){name, MICE_SERVICE, MICE_PORT, {id_record, mac_record}},
                             changed, lan);
        lan->address = lan_address_new(changed, lan);
    }
    changed(lan);
}

void lan_admission_advertise_again(LanAdmission *lan) {
    g_clear_pointer(&lan->advertised_name, g_free);
    g_clear_pointer(&lan->mdns, mdns_free);
    g_clear_pointer(&lan->address, lan_address_free);
    follow_advertising(lan);
}

void lan_admission_follow(LanAdmission *lan, bool enabled) {
    lan->enabled = enabled;
    follow_admitted(lan);
    if (lan->early.connection && !lan->rules.is_clearing(lan->rules.data)) {
        LanPeer source = lan->early;
        lan->early.connection = NULL;
        on_announced(lan, source.connection, &source.peer, &source.rtsp);
    }
    if (lan->next.connection && !lan->rules.is_occupied(lan->rules.data)) {
        LanPeer source = lan->next;
        lan->next.connection = NULL;
        if (!enabled || lan->rules.obstacle(lan->rules.data, &source.peer, false))
            hang_up(lan, &source);
        else
            start_session(lan, &source, false);
    }
    bool is_open = lan->server || lan->failure.code;
    if (enabled && !is_open) {
        open_port(lan);
    } else if (!enabled && is_open && !admitted_session(lan)) {
        close_port(lan);
        changed(lan);
    }
    follow_advertising(lan);
}

void lan_admission_reset_prompt_limit(LanAdmission *lan) {
    lan->limit = (PromptLimit){0};
}

LanStatus lan_admission_status(const LanAdmission *lan) {
    if (!lan->server)
        return (LanStatus){.state = lan->failure.code ? "port-taken" : "off",
                           .problem = failure_if_any(&lan->failure)};
    if (!lan->mdns)
        return (LanStatus){.state = lan->enabled ? "closed" : "off"};
    if (mdns_problem(lan->mdns))
        return (LanStatus){.state = "unlisted", .problem = mdns_problem(lan->mdns)};
    return (LanStatus){mdns_host(lan->mdns) ? "ready" : "starting", NULL, mdns_host(lan->mdns),
                       lan_address_get(lan->address)};
}

LanAdmission *lan_admission_new(const AdmissionRules *rules) {
    LanAdmission *lan = g_new(LanAdmission, 1);
    *lan = (LanAdmission){.rules = *rules};
    timer_init(&lan->retry, open_port, lan);
    return lan;
}

void lan_admission_free(LanAdmission *lan) {
    close_port(lan);
    g_clear_pointer(&lan->mdns, mdns_free);
    g_clear_pointer(&lan->address, lan_address_free);
    timer_deinit(&lan->retry);
    g_free(lan->advertised_name);
    g_free(lan->container_id);
    g_free(lan);
}
