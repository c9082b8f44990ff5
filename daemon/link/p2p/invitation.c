#include "link/p2p/invitation.h"

/* The response says who is the GO, but not which group it is about. */
const PersistentGroup *invitation_group(const PersistentGroups *groups,
                                        const InvitationResponse *response) {
    bool ours = response->bssid.text[0];
    const PersistentGroup *own = persistent_groups_find_peer(groups, response->peer);
    if (own && own->credential.ours == ours)
        return own;
    return ours ? persistent_groups_find_peer(groups, (Mac){0}) : NULL;
}

bool invitation_is_to_peers_group(const PersistentGroups *groups,
                                  const InvitationResponse *response) {
    const PersistentGroup *invited = invitation_group(groups, response);
    return invited && !invited->credential.ours;
}

/* Three causes would fail every later invitation in the same way: a GO that runs wpa_supplicant
 * starts on a channel of its own choice, whatever we answer; the peer may have meant the autonomous
 * group; and wpa_supplicant may have kept a group from a pairing that we never finished. Once the
 * group is revoked, wpa_supplicant answers "unknown group" to it. */
GArray *invitation_revoke_group(const PersistentGroups *groups, const InvitationResponse *response,
                                bool channel_is_fixed) {
    const PersistentGroup *tried = invitation_group(groups, response);
    PersistentGroup revoked = {.peer = response->peer, .revoked = true};
    if (tried && tried->peer.text[0]) {
        if (tried->credential.ours ? !tried->shared_psk[0] : !channel_is_fixed)
            return NULL;
        revoked.credential = tried->credential;
    }
    return g_array_append_val(persistent_groups_copy_groups(groups, &revoked.credential), revoked);
}
