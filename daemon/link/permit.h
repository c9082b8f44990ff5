/* NetworkManager removes every group that starts while it is not itself connecting. A permit is
 * such a connection, made on our request, under which the next group is safe. */
#pragma once

#include "base/bus-client.h"
#include "base/mac.h"

#define NM_SERVICE "org.freedesktop.NetworkManager"
#define NM_ROOT "/org/freedesktop/NetworkManager"
#define NM_DEVICE NM_SERVICE ".Device"
#define NM_STATE_UNMANAGED 10

/* Each may free the permit. */
typedef struct {
    /* It has told wpa_supplicant to connect by push button. That must now be overruled. */
    void (*granted)(void *data);
    /* It has adopted the group, and will leave the interface's addresses alone from now on. */
    void (*adopted)(void *data);
    void (*lost)(void *data, const char *cause);
} PermitCallbacks;

typedef struct Permit Permit;

/* device is NetworkManager's P2P device; elements are the WFD subelements to keep sending. */
Permit *permit_new(sd_bus *bus, const char *device, Mac peer, GVariant *elements,
                   const PermitCallbacks *callbacks, void *data);
/* Ends the connection, and with it the group. */
void permit_free(Permit *permit);
