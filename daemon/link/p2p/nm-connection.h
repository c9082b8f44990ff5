/* NetworkManager removes every P2P group that starts while it is not itself connecting. This is a
 * connection that it activates on our request, so that it adopts the next group instead. */
#pragma once

#include "base/bus-client.h"
#include "base/failure.h"
#include "base/mac.h"

#define NM_SERVICE "org.freedesktop.NetworkManager"
#define NM_ROOT "/org/freedesktop/NetworkManager"
#define NM_DEVICE NM_SERVICE ".Device"
#define NM_ACTIVE NM_SERVICE ".Connection.Active"
#define NM_CONNECTION_ID "mirasink"

/* The states of a device that we act on. */
enum {
    NM_STATE_UNMANAGED = 10,
    NM_STATE_DISCONNECTED = 30,
    NM_STATE_PREPARE = 40,
    NM_STATE_CONFIG = 50,
    NM_STATE_ACTIVATED = 100,
};

/* Each may free the connection. */
typedef struct {
    /* NetworkManager now waits 45 s for a P2P group. It has told wpa_supplicant to negotiate by
     * PBC, which formation.c must stop before it calls nm_connection_allow_negotiation. */
    void (*ready)(void *data);
    /* It has adopted a group, and will leave the interface's addresses alone from now on. It ends
     * the group if the peer is not in it within 5 s. */
    void (*adopted)(void *data);
    void (*lost)(void *data, const Failure *failure);
} NmConnectionCallbacks;

typedef struct {
    sd_bus *bus;
    const char *device;          /* NetworkManager's P2P device */
    const char *supplicant_path; /* the adapter's interface in wpa_supplicant */
    const char *last_group_path; /* of a group that may not have ended yet, or NULL */
    Mac peer;
    GVariant *subelements; /* the WFD subelements to keep sending, as a floating ay */
    bool will_negotiate;   /* if so, `ready` waits until the adapter has ended any scan */
} NmConnectionSetup;

typedef struct NmConnection NmConnection;

/* Once it activates, the adapter sends no GO Negotiation frame until that is allowed again. */
NmConnection *nm_connection_new(const NmConnectionSetup *setup,
                                const NmConnectionCallbacks *callbacks, void *data);
/* Ends the connection, and with it the group. */
void nm_connection_free(NmConnection *connection);

void nm_connection_allow_negotiation(NmConnection *connection);
bool nm_connection_is_adopted(const NmConnection *connection);

/* Allows negotiation again after a daemon that was killed at the wrong moment. */
void nm_connection_clean_up(BusClient *wpa, const char *supplicant_path);
