/* Nothing on the LAN proves who a caller is, so it is asked for every time and never remembered.
 * Windows waits only 5 s for RTSP, so the session starts at once and is held until the answer. */
#include "sink/admission/lan-admission.h"

#include <string.h>

#include "base/log.h"
#include "link/mice/mdns.h"
#include "link/mice/server.h"
#include "link/net/lan-address.h"
#include "sink/admission/admission.h"
#include "sink/admission/prompt-limit.h"
#include "sink/state/identity.h"

#define PORT_RETRY SECONDS(10)

typedef struct {
    LanCall *call; /* NULL if there is none */
    Peer peer;
    Address rtsp;
} Caller;

struct LanDoor {
    Reception *reception;
    char *state_dir;
    bool enabled;
    Lan *lan;
    char *trouble; /* why there is none */
    Timer retry;
    Mdns *mdns;
    LanAddress *address; /* as long as there is mdns */
    char *listed_name;

    Caller guest;
    unsigned session; /* the guest's session's number */
    bool is_asking;
    Caller next; /* needs no consent, and waits for the sink to be free */
    PromptLimit limit;
};

static void changed(void *data) {
    const LanDoor *door = data;
    sink_changed(door->reception->sink);
}

static Session *guests_session(const LanDoor *door) {
    Session *session = door->reception->sink->session;
    return session && session->number == door->session ? session : NULL;
}

static void hang_up(const LanDoor *door, Caller *caller) {
    if (caller->call)
        lan_call_end(g_steal_pointer(&caller->call), door->reception->sink->config->name);
}

static void start_session(LanDoor *door, const Caller *caller, bool held) {
    Sink *sink = door->reception->sink;
    hang_up(door, &door->guest);
    door->guest = *caller;
    door->session = sink->session_count + 1;
    door->is_asking = held;
    lan_call_keep(caller->call);
    sink_connect(sink, &caller->rtsp, SINK_SHORT_PATIENCE, caller->peer.name, held);
}

/* Returns why not, or NULL once the consent is this peer's. */
static const char *request_consent(LanDoor *door, const Peer *peer) {
    Consent *consent = &door->reception->consent;
    Usec now = usec_now();
    const char *why = reception_obstacle(door->reception, peer, true);
    if (why)
        return why;
    if (!door->enabled)
        return "the LAN has been turned off";
    if (consent->stage != CONSENT_NONE || door->next.call)
        return "another device is pairing";
    if (!consent_is_unneeded(consent, peer, now) &&
        !prompt_limit_allows(&door->limit, peer->address, now))
        return "too many prompts came to nothing; wait, or run mirasinkctl pair";
    ConsentAnswer answer = consent_request(consent, peer, PAIRING_BUTTON, now);
    if (answer == REQUEST_NEEDS_PIN)
        return "pairing.mode is pin, and there is no PIN on the LAN; use Wi-Fi Direct";
    return answer == REQUEST_TAKEN ? NULL : "it was just refused";
}

static void follow_guest(LanDoor *door);

static void on_announced(void *data, LanCall *call, const Peer *peer, const Address *rtsp) {
    LanDoor *door = data;
    Reception *reception = door->reception;
    Caller caller = {call, *peer, *rtsp};
    follow_guest(door);
    const char *why = request_consent(door, peer);
    if (why) {
        reception_turn_away(reception, peer, why);
        hang_up(door, &caller);
    } else if (reception->consent.stage == CONSENT_ASKING) {
        log_info("%s (%s, on the LAN) asks to cast", peer_label(peer), peer->host);
        start_session(door, &caller, true);
    } else {
        consent_succeed(&reception->consent);
        door->next = caller;
        reception_make_room(reception, peer);
        changed(door);
    }
}

static void on_ended(void *data, LanCall *call, const char *cause) {
    LanDoor *door = data;
    if (call == door->next.call) {
        door->next.call = NULL;
        return;
    }
    door->guest.call = NULL;
    const Session *session = guests_session(door);
    g_autofree char *failure = g_strdup_printf("lan: the source's control connection ended (%s); "
                                               "start the cast again on it",
                                               cause ? cause : "");
    if (session && cause)
        cast_abort(session->cast, failure);
    else if (session)
        cast_end(session->cast, NULL);
}

static void follow_guest(LanDoor *door) {
    Reception *reception = door->reception;
    Consent *consent = &reception->consent;
    Session *session = guests_session(door);
    const Peer *peer = &door->guest.peer;
    bool has_turn = consent_is_for_lan(consent);
    if (!session) {
        hang_up(door, &door->guest);
        if (door->is_asking)
            prompt_limit_note(&door->limit, peer->address, false, usec_now());
        door->is_asking = false;
        if (has_turn) {
            consent_cancel(consent);
            changed(door);
        }
    } else if (cast_is_over(session->cast)) {
        return;
    } else if (reception_is_blocked(reception, peer)) {
        cast_end(session->cast, NULL);
    } else if (door->is_asking && !has_turn) {
        cast_end(session->cast, "pairing: the device on the LAN was not accepted; try again");
    } else if (door->is_asking && consent->stage == CONSENT_GRANTED) {
        log_info("%s (%s) may cast", peer_label(peer), peer->host);
        door->is_asking = false;
        prompt_limit_note(&door->limit, peer->address, true, usec_now());
        consent_succeed(consent);
        sink_release(reception->sink);
    }
}

static void open_port(void *data) {
    static const LanCallbacks callbacks = {on_announced, on_ended};
    LanDoor *door = data;
    g_autoptr(GError) error = NULL;
    door->lan = lan_new(&callbacks, door, &error);
    if (error && !door->trouble)
        log_warning("lan: %s", error->message);
    g_free(door->trouble);
    door->trouble = error ? g_strdup(error->message) : NULL;
    timer_set(&door->retry, error ? usec_now() + PORT_RETRY : USEC_NEVER);
    changed(door);
}

static void close_port(LanDoor *door) {
    hang_up(door, &door->guest);
    hang_up(door, &door->next);
    g_clear_pointer(&door->lan, lan_free);
    g_clear_pointer(&door->trouble, g_free);
    timer_set(&door->retry, USEC_NEVER);
}

/* Where every caller would be refused, the sink is not listed. */
static void follow_listing(LanDoor *door) {
    bool admits = door->enabled && door->reception->consent.mode != PAIRING_MODE_PIN;
    const char *name = door->lan && admits ? door->reception->sink->config->name : NULL;
    if (g_strcmp0(name, door->listed_name) == 0)
        return;
    g_clear_pointer(&door->mdns, mdns_free);
    g_clear_pointer(&door->address, lan_address_free);
    g_free(door->listed_name);
    door->listed_name = g_strdup(name);
    if (name) {
        g_autofree char *id = identity_container_id(door->state_dir);
        door->mdns = mdns_new(name, id, changed, door);
        door->address = lan_address_new(changed, door);
    }
    changed(door);
}

void lan_door_follow(LanDoor *door, bool enabled) {
    door->enabled = enabled;
    follow_guest(door);
    if (door->next.call && !reception_is_occupied(door->reception)) {
        Caller caller = door->next;
        door->next.call = NULL;
        if (!enabled || reception_obstacle(door->reception, &caller.peer, false))
            hang_up(door, &caller);
        else
            start_session(door, &caller, false);
    }
    bool is_open = door->lan || door->trouble;
    if (enabled && !is_open) {
        open_port(door);
    } else if (!enabled && is_open && !guests_session(door)) {
        close_port(door);
        changed(door);
    }
    follow_listing(door);
}

void lan_door_forgive(LanDoor *door) {
    door->limit = (PromptLimit){0};
}

LanStatus lan_door_status(const LanDoor *door) {
    if (!door->lan)
        return (LanStatus){door->trouble ? "port-taken" : "off", door->trouble};
    if (!door->mdns)
        return (LanStatus){door->enabled ? "closed" : "off"};
    if (mdns_problem(door->mdns))
        return (LanStatus){"unlisted", mdns_problem(door->mdns)};
    return (LanStatus){mdns_host(door->mdns) ? "ready" : "starting", NULL, mdns_host(door->mdns),
                       lan_address_get(door->address)};
}

LanDoor *lan_door_new(Reception *reception, const char *state_dir) {
    LanDoor *door = g_new(LanDoor, 1);
    *door = (LanDoor){reception, g_strdup(state_dir)};
    timer_init(&door->retry, open_port, door);
    return door;
}

void lan_door_free(LanDoor *door) {
    close_port(door);
    g_clear_pointer(&door->mdns, mdns_free);
    g_clear_pointer(&door->address, lan_address_free);
    timer_deinit(&door->retry);
    g_free(door->listed_name);
    g_free(door->state_dir);
    g_free(door);
}
