/* A paired peer comes back by inviting us to reinvoke the persistent group.
 *
 * wpa_supplicant must answer that by itself: Android takes "unavailable" as a reason to negotiate
 * with an empty PIN, and only wpa_supplicant's own answer can be "unknown group". Having accepted,
 * it starts the group at once. NetworkManager removes that group unless our connection is quicker,
 * and most adapters have no room for it beside the autonomous group. So we clear the way, and
 * start the group again if it is gone. The peer looks for it for at least 10 s. */
#include <string.h>

#include "base/log.h"
#include "link/netif.h"
#include "link/p2p-private.h"

#define REINVOKING_TIMEOUT SECONDS(25)
#define MAX_STARTS 3
/* Long enough for the user to tap again. */
#define AUTONOMOUS_GROUP_PAUSE SECONDS(90)

static bool is_for_running_group(const P2p *p2p, const InvitationResponse *response) {
    if (!p2p->group)
        return false;
    if (!response->bssid.text[0])
        return mac_equal(response->peer, p2p->group_peer);
    return mac_equal(response->bssid, netif_mac(group_interface_index(p2p->group)));
}

static void note_refusal(P2p *p2p, const InvitationResponse *response) {
    p2p->declined_peer = response->peer;
    p2p->declined_at = usec_now();
    /* The autonomous group has taken the interface or the channel that the peer's group needs. */
    if (response->status != P2P_STATUS_UNAVAILABLE &&
        response->status != P2P_STATUS_UNKNOWN_GROUP && p2p->group_is_lobby &&
        !p2p->guest.text[0] && !p2p->attempt.peer.text[0] &&
        keyring_find_peer(p2p->keyring, response->peer)) {
        p2p_end_group(p2p);
        p2p->lobby_not_before = usec_now() + AUTONOMOUS_GROUP_PAUSE;
        p2p->setup.callbacks->left(p2p->setup.data, response->peer,
                                   "pairing: the adapter was not ready for the device; try again");
    }
}

void invitation_note_response(P2p *p2p, const InvitationResponse *response) {
    log_debug("answered an invitation from %s with P2P status %u", response->peer.text,
              response->status);
    if (response->status != P2P_STATUS_SUCCESS) {
        note_refusal(p2p, response);
        return;
    }
    if (p2p->guest.text[0] || is_for_running_group(p2p, response) ||
        (p2p->attempt.way == WAY_REINVOKE && mac_equal(p2p->attempt.peer, response->peer)))
        return;
    if (p2p->attempt.peer.text[0])
        attempt_fail(p2p, "pairing: a paired device came first; try again after its cast");
    p2p->attempt = (Attempt){response->peer, WAY_REINVOKE, .response = *response};
    timer_set(&p2p->attempt_timer, usec_now() + REINVOKING_TIMEOUT);
    attempt_prepare(p2p);
}

/* The response does not say which group it is about, and a peer may hold two. */
void invitation_note_group(P2p *p2p, GVariant *started) {
    const char *path = NULL;
    if (p2p->attempt.way == WAY_REINVOKE && bus_lookup(started, "group_object", "&o", &path))
        g_strlcpy(p2p->attempt.ssid_letters, strrchr(path, '/') + 1,
                  sizeof p2p->attempt.ssid_letters);
}

static void on_answered(void *data, GVariant *reply, const sd_bus_error *error) {
    P2p *p2p = data;
    p2p->attempt.is_waiting = false;
    p2p_settle_soon(p2p);
}

/* StopFind ends NetworkManager's negotiation and removes an interface that was never used. Unlike
 * Cancel, it spares a group that is starting. */
void invitation_go_on(P2p *p2p) {
    p2p->attempt.is_waiting = true;
    p2p_call(p2p, "StopFind", NULL, on_answered);
}

/* wpa_supplicant then answers the next invitation with "unknown group", and the peer pairs again.
 */
static void unload_group(P2p *p2p, Credential credential) {
    GArray *groups = keyring_copy_groups(p2p->keyring, &credential);
    g_array_append_vals(groups, &(StoredGroup){.credential = credential, .revoked = true}, 1);
    p2p_set_groups(p2p, groups);
}

/* A GO that runs wpa_supplicant starts on a channel of its own choice, whatever we answer. If we
 * cannot follow it there, it would fail in the same way at every tap. */
void invitation_give_up(P2p *p2p) {
    const StoredGroup *stored = keyring_find_peer(p2p->keyring, p2p->attempt.peer);
    bool is_out_of_reach = p2p->channel_is_fixed && stored && !stored->credential.ours;
    if (is_out_of_reach)
        unload_group(p2p, stored->credential);
    attempt_fail(p2p, is_out_of_reach
                          ? "pairing: the device's group is not on our network's channel; try "
                            "again, and it pairs afresh"
                          : "pairing: the device did not join its group; try again");
}

void invitation_settle(P2p *p2p, const Radio *radio) {
    Attempt *attempt = &p2p->attempt;
    if (attempt->way != WAY_REINVOKE || !attempt->is_prepared || attempt->is_waiting ||
        p2p->group || p2p->candidates->len > 0 || radio->groups->len > 0)
        return;
    const StoredGroup *stored = keyring_find_invited(
        p2p->keyring, attempt->peer, attempt->response.bssid.text[0], attempt->ssid_letters);
    if (!stored || attempt->starts++ == MAX_STARTS) {
        invitation_give_up(p2p);
        return;
    }
    log_debug("starting the group of %s again", attempt->peer.text);
    GVariantDict arguments = G_VARIANT_DICT_INIT(NULL);
    g_variant_dict_insert(&arguments, "persistent_group_object", "o",
                          keyring_path(p2p->keyring, stored));
    if (attempt->response.frequency)
        g_variant_dict_insert(&arguments, "frequency", "i", (int)attempt->response.frequency);
    attempt->is_waiting = true;
    p2p_call(p2p, "GroupAdd", g_variant_new("(@a{sv})", g_variant_dict_end(&arguments)),
             on_answered);
}

/* That is a pairing which ended before the peer was admitted, or whose record is lost. */
void invitation_refuse_group(P2p *p2p, const Credential *credential) {
    unload_group(p2p, *credential);
    attempt_fail(p2p, "pairing: the device came with a key that we do not have; try again");
}

void invitation_recover(P2p *p2p, bool connection_is_lost) {
    if (!connection_is_lost && !(p2p->connection && nm_connection_is_adopted(p2p->connection))) {
        g_clear_pointer(&p2p->group, group_free);
        p2p->group_is_open = false;
        p2p_settle_soon(p2p);
    } else if (p2p->attempt.is_prepared) {
        attempt_prepare(p2p);
    } else {
        attempt_fail(p2p, "pairing: NetworkManager does not activate our connection; see its log");
    }
}
