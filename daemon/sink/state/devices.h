/* The devices that have paired or are blocked, and the credentials that they hold. */
#pragma once

#include "link/p2p/persistent-groups.h"
#include "sink/state/store.h"

#define MAX_DEVICES 256

typedef struct {
    Peer peer;
    bool blocked;
    bool holds_shared_credential;
    Credential own;    /* of a persistent group with this device alone; or all zero */
    int64_t last_seen; /* seconds since 1970, or 0 */
} Device;

typedef struct {
    GArray *list; /* of Device */
    Credential shared;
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

/* Each of these takes effect at once, and goes to the store unless the file is left alone. */
void devices_remember(Devices *devices, const Peer *peer, const Credential *credential);
/* Revokes the device's credentials. If it held the shared one, so did others, and they must pair
 * again. With an empty address, forgets all that are not blocked. */
void devices_forget(Devices *devices, Mac address);
/* Blocking revokes as forgetting does. */
void devices_set_blocked(Devices *devices, Mac address, bool blocked);

/* A new array of PersistentGroup. */
GArray *devices_persistent_groups(Devices *devices);
