/* The devices that have paired or are blocked, and the credentials that they hold. */
#pragma once

#include "link/p2p/persistent-groups.h"
#include "sink/state/store.h"

#define MAX_DEVICES 256

typedef struct {
    Peer peer;
    bool blocked;
    char shared_psk[CREDENTIAL_TEXT_SIZE]; /* its key for the autonomous group, or empty */
    Credential own;    /* of a persistent group with this device alone; or all zero */
    int64_t last_seen; /* seconds since 1970, or 0 */
} Device;

typedef struct {
    GArray *list;      /* of Device */
    Credential shared; /* of the autonomous group, with the key that the next device will get */
    Credential
        spent;       /* the same with the last device's key, which a running group may still have */
    Failure failure; /* why the file could not be read, and is therefore left alone */

    Store *store;
    const char *sink_name;
    GArray *revoked;
    bool shared_is_unsaved;
} Devices;

void devices_init(Devices *devices, Store *store, const char *sink_name);
void devices_deinit(Devices *devices);

/* Valid until the next change. */
const Device *devices_find(const Devices *devices, Mac address);
bool device_is_paired(const Device *device);
/* Whether the credential is valid at all, and whether it was given to the device at this
 * address. */
bool devices_credential_is_valid(const Devices *devices, const Credential *credential);
bool devices_credential_is_theirs(const Devices *devices, Mac address,
                                  const Credential *credential);

/* Each of these takes effect at once, and goes to the store unless the file is left alone.
 * `is_new` says that the peer has just
 * been given the credential, or been accepted with it. */
void devices_remember(Devices *devices, const Peer *peer, const Credential *credential,
                      bool is_new);
/* Revokes the device's keys. With an empty address, forgets all that are not blocked. */
void devices_forget(Devices *devices, Mac address);
/* Blocking revokes as forgetting does. */
void devices_set_blocked(Devices *devices, Mac address, bool blocked);

/* A new array of PersistentGroup. */
GArray *devices_persistent_groups(Devices *devices);
