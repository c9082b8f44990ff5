/* Keeps wpa_supplicant's list of persistent groups in line with the credentials that the sink has
 * stored. */
#pragma once

#include "link/p2p/supplicant.h"

/* A persistent group, which a peer may invite us to reinvoke. */
typedef struct {
    Mac peer;              /* empty for the autonomous group, which all peers share */
    Credential credential; /* all zero if the peer is only in the autonomous group */
    /* It is to be taken out of wpa_supplicant; with a peer, so is every other that names the peer.
     */
    bool revoked;
    /* The peer's own PSK for the autonomous group, in hex; or empty. */
    char shared_psk[CREDENTIAL_TEXT_SIZE];
} PersistentGroup;

/* The failure is NULL on success. */
typedef void (*PersistentGroupsCallback)(void *data, const char *failure);

typedef struct PersistentGroups PersistentGroups;

/* Makes wpa_supplicant's persistent groups agree with these, and leaves other programs' alone.
 * Takes ownership of the array of PersistentGroup. */
PersistentGroups *persistent_groups_new(sd_bus *bus, const char *interface_path, Mac own_address,
                                        GArray *groups, PersistentGroupsCallback loaded,
                                        void *data);
void persistent_groups_free(PersistentGroups *persistent_groups);

/* A new array of each PersistentGroup that is not revoked, but without that credential. */
GArray *persistent_groups_copy_groups(const PersistentGroups *persistent_groups,
                                      const Credential *except);
/* These return NULL unless the group is loaded into wpa_supplicant. */
const PersistentGroup *persistent_groups_find(const PersistentGroups *persistent_groups,
                                              const Credential *credential);
const PersistentGroup *persistent_groups_find_peer(const PersistentGroups *persistent_groups,
                                                   Mac peer);
/* Whether any peer has a PSK for the autonomous group. */
bool persistent_groups_have_shared_psk(const PersistentGroups *persistent_groups);
/* While the autonomous group is hidden, an invitation to it is answered with "unknown group". */
void persistent_groups_hide_shared(PersistentGroups *persistent_groups, bool hides);
/* Its object in wpa_supplicant, once loaded. */
const char *persistent_groups_path(const PersistentGroups *persistent_groups,
                                   const PersistentGroup *group);
