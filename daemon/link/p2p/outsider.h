/* Notices when another program has NetworkManager connect over Wi-Fi Direct, as GNOME Network
 * Displays does to cast from this machine. */
#pragma once

#include "base/bus-client.h"
#include "base/loop.h"
#include "link/nl80211/nl80211.h"

typedef enum {
    OUTSIDER_UNKNOWN, /* NetworkManager has yet to answer */
    OUTSIDER_NONE,
    OUTSIDER_CONNECTED, /* or connecting */
} OutsiderState;

typedef struct Outsider Outsider;

/* The device is NetworkManager's P2P device, or NULL. It is borrowed. */
Outsider *outsider_new(sd_bus *bus, const char *nm_device, LoopCallback changed, void *data);
void outsider_free(Outsider *outsider);
OutsiderState outsider_state(const Outsider *outsider);
/* Whether a P2P group that we have not claimed is on the air, whoever has started it. */
bool outsider_has_group(Nl80211 *nl, const Radio *radio);
