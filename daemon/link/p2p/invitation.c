/* A paired peer comes back by inviting us to reinvoke the persistent group.
 *
 * wpa_supplicant must answer that by itself: Android takes "unavailable" as a reason to negotiate
 * with an empty PIN, and only wpa_supplicant's own answer can be "unknown group". It would then
 * start the group at once, when NetworkManager would remove it or the autonomous group is in its
 * way. keyring.c keeps it from that. We see its answer go out, clear the way, and start the group
 * ourselves. The peer looks for it for at least 10 s. */
#include "base/log.h"
#include "link/net/netif.h"
#include "link/p2p/p2p-private.h"

#define REINVOKING_TIMEOUT SECONDS(25)
#define MAX_STARTS 3
/* Long enough for the user to tap again. */
#define AUTONOMOUS_GROUP_PAUSE SECONDS(90)

static bool is_for_running_group(const P2p *p2p, const InvitationResponse *response) {
    if (!p2p->group)
        return false;
    if (!response->bssid.text[0])
        return mac_equal(response->peer, p2p->group_peer);
    return mac_equal(response->bssid, netif_mac(p2p_group_interface_index(p2p->group)));
}

static void note_refusal(P2p *p2p, const InvitationResponse *response) {
    p2p->declined_peer = response->peer;
    p2p->declined_at = usec_now();
    /* The autonomous group has taken the interface or the channel that the peer's group needs. */
    if (response->status != P2P_STATUS_UNAVAILABLE &&
        response->status != P2P_STATUS_UNKNOWN_GROUP && p2p->group_is_autonomous &&
        !p2p->admitted.text[0] && !p2p->attempt.peer.text[0] &&
        persistent_groups_find_peer(p2p->persistent_groups, response->peer)) {
        p2p_end_group(p2p);
        p2p->autonomous_not_before = usec_now() + AUTONOMOUS_GROUP_PAUSE;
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
    if (p2p->admitted.text[0] || is_for_running_group(p2p, response) ||
        (p2p->attempt.way == WAY_REINVOKE && mac_equal(p2p->attempt.peer, response->peer)))
        return;
    if (p2p->attempt.peer.text[0])
        attempt_fail(p2p, "pairing: a paired device came first; try again after its cast");
    p2p->attempt = (Attempt){response->peer, WAY_REINVOKE, .response = *response};
    timer_set(&p2p->attempt_timer, usec_now() + REINVOKING_TIMEOUT);
    attempt_prepare(p2p);
}

/* The response says who is the GO, but not which group it is about. */
static const PersistentGroup *invited_group(const P2p *p2p) {
    bool ours = p2p->attempt.response.bssid.text[0];
    const PersistentGroup *own =
        persistent_groups_find_peer(p2p->persistent_groups, p2p->attempt.peer);
    if (own && own->credential.ours == ours)
        return own;
    return ours ? persistent_groups_find_peer(p2p->persistent_groups, (Mac){0}) : NULL;
}

/* Three causes would fail every later tap in the same way: a GO that runs wpa_supplicant starts on
 * a channel of its own choice, whatever we answer; the peer may have meant the shared group; and
 * wpa_supplicant may have kept a group from a pairing that we never finished. So that group is
 * taken out of wpa_supplicant, which then answers "unknown group" to it. */
void invitation_give_up(P2p *p2p) {
    const PersistentGroup *tried = invited_group(p2p);
    bool is_own = tried && tried->peer.text[0];
    bool is_out_of_reach = is_own && !tried->credential.ours && p2p->channel_is_fixed;
    bool may_be_wrong = is_own && tried->credential.ours && tried->peer_has_shared_key;
    if (!is_own || is_out_of_reach || may_be_wrong) {
        PersistentGroup gone = {.peer = p2p->attempt.peer, .revoked = true};
        if (is_own)
            gone.credential = tried->credential;
        GArray *groups = persistent_groups_copy_groups(p2p->persistent_groups, &gone.credential);
        p2p_set_groups(p2p, g_array_append_val(groups, gone));
    }
    attempt_fail(p2p, is_out_of_reach
                          ? "pairing: the device's group is not on our network's channel; try "
                            "again, and it pairs afresh"
                          : "pairing: the device did not get back into its group; try again");
}

static void on_started(void *data, GVariant *reply, const sd_bus_error *error) {
    P2p *p2p = data;
    if (error && p2p->attempt.way == WAY_REINVOKE && !p2p->group)
        invitation_give_up(p2p);
}

/* GroupAdd also ends the negotiation that NetworkManager has started. */
void invitation_start_group(P2p *p2p) {
    Attempt *attempt = &p2p->attempt;
    const PersistentGroup *stored = invited_group(p2p);
    if (!stored || attempt->starts++ == MAX_STARTS) {
        invitation_give_up(p2p);
        return;
    }
    GVariantDict arguments = G_VARIANT_DICT_INIT(NULL);
    g_variant_dict_insert(&arguments, "persistent_group_object", "o",
                          persistent_groups_path(p2p->persistent_groups, stored));
    if (attempt->response.frequency)
        g_variant_dict_insert(&arguments, "frequency", "i", (int)attempt->response.frequency);
    p2p_call(p2p, "GroupAdd", g_variant_new("(@a{sv})", g_variant_dict_end(&arguments)),
             on_started);
}

void invitation_try_again(P2p *p2p) {
    if (p2p->attempt.phase == PHASE_PREPARED)
        attempt_prepare(p2p);
    else
        attempt_fail(p2p, "pairing: NetworkManager does not activate our connection; see its log");
}
