/* A paired peer comes back by inviting us to reinvoke the persistent group.
 *
 * wpa_supplicant must answer that by itself: Android takes "unavailable" as a reason to negotiate
 * with an empty PIN, and only wpa_supplicant's own answer can be "unknown group". It would then
 * start the group at once, when NetworkManager would remove it or the autonomous group is in its
 * way. persistent-groups.c keeps it from that. We see its Invitation Response go out, and
 * formation.c starts the group once nothing is in its way. The peer looks for it for at least 10 s.
 *
 * These functions say what such a response means for the persistent groups. They keep no state. */
#pragma once

#include "lib/discovery/p2p-frames.h"
#include "link/p2p/persistent-groups.h"

/* The invited group, or NULL if we have none. */
const PersistentGroup *invitation_group(const PersistentGroups *groups,
                                        const InvitationResponse *response);
/* Whether the peer is the invited group's GO. It may then start it on any channel. */
bool invitation_is_to_peers_group(const PersistentGroups *groups,
                                  const InvitationResponse *response);
/* For an invitation that has come to nothing. If every later one would fail in the same way, this
 * is a new array of PersistentGroup in which that group is revoked; otherwise it is NULL. */
GArray *invitation_revoke_group(const PersistentGroups *groups, const InvitationResponse *response,
                                bool channel_is_fixed);
