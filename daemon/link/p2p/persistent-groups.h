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
} StoredGroup;

/* The failure is NULL on success. */
typedef void (*KeyringCallback)(void *data, const char *failure);

typedef struct Keyring Keyring;

/* Makes wpa_supplicant's persistent groups agree with these, and leaves other programs' alone.
 * Takes the array of StoredGroup. */
Keyring *keyring_new(sd_bus *bus, const char *interface_path, Mac own_address, GArray *groups,
                     KeyringCallback loaded, void *data);
void keyring_free(Keyring *keyring);

/* A new array of the StoredGroup that are in force, but for one. */
GArray *keyring_copy_groups(const Keyring *keyring, const Credential *except);
/* NULL if it is not one of those in force. */
const StoredGroup *keyring_find(const Keyring *keyring, const Credential *credential);
const StoredGroup *keyring_find_peer(const Keyring *keyring, Mac peer);
/* Its object in wpa_supplicant, once loaded. */
const char *keyring_path(const Keyring *keyring, const StoredGroup *group);
