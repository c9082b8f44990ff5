#pragma once

#include "link/p2p/supplicant.h"

/* A group that a peer may ask us to start again. */
typedef struct {
    Mac peer; /* empty for the group that all share */
    Credential credential;
    /* It is to be taken out of wpa_supplicant; with a peer, so is every other that names the peer.
     */
    bool revoked;
    bool peer_has_shared_key;
} PersistentGroup;

/* The failure is NULL on success. */
typedef void (*PersistentGroupsCallback)(void *data, const char *failure);

typedef struct PersistentGroups PersistentGroups;

/* Makes wpa_supplicant's persistent groups agree with these, and leaves other programs' alone.
 * Takes the array of PersistentGroup. */
PersistentGroups *persistent_groups_new(sd_bus *bus, const char *interface_path, Mac own_address,
                                        GArray *groups, PersistentGroupsCallback loaded,
                                        void *data);
void persistent_groups_free(PersistentGroups *persistent_groups);

/* A new array of the PersistentGroup that are in force, but for one. */
GArray *persistent_groups_copy_groups(const PersistentGroups *persistent_groups,
                                      const Credential *except);
/* NULL if it is not one of those in force. */
const PersistentGroup *persistent_groups_find(const PersistentGroups *persistent_groups,
                                              const Credential *credential);
const PersistentGroup *persistent_groups_find_peer(const PersistentGroups *persistent_groups,
                                                   Mac peer);
/* Its object in wpa_supplicant, once loaded. */
const char *persistent_groups_path(const PersistentGroups *persistent_groups,
                                   const PersistentGroup *group);
