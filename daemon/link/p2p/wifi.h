/* The Wi-Fi Direct link. It finds an adapter and whoever manages it, and starts again by itself
 * when either changes. */
#pragma once

#include "link/p2p/p2p.h"

/* Its strings are copied. */
typedef struct {
    bool enabled;
    const char *interface; /* or "auto" */
    bool autonomous;
    unsigned go_intent;
    unsigned frequency; /* of wifi.channel, or 0 */
    const char *name;
} WifiSettings;

typedef struct {
    const LinkCallbacks *callbacks;
    /* The persistent groups that peers may reinvoke, as a new array of PersistentGroup. */
    GArray *(*persistent_groups)(void *data);
    /* The link has stopped, so every peer that had joined or was pairing is gone. */
    void (*reset)(void *data, const Failure *failure);
    void *data;
} WifiSetup;

typedef struct {
    const char *state;      /* docs/wifi.md lists them */
    const Failure *problem; /* or NULL */
    const char *adapter;    /* or empty */
    const char *manager;    /* wpa_supplicant, NetworkManager, or empty */
} WifiStatus;

/* What the sink is doing on the network. A plain value. */
typedef struct {
    OpenPorts ports; /* for the devices in the P2P group */
    int interface;   /* the index of the one over which a cast or multiroom plays, or 0 */
} WifiUse;

typedef struct Wifi Wifi;

/* It is off until wifi_configure enables it. */
Wifi *wifi_new(const WifiSetup *setup);
/* Waits up to 5 s for wpa_supplicant, so it is only for the daemon's exit. */
void wifi_free(Wifi *wifi);
/* Returns whether the settings differ from the last. If so it starts afresh, without blocking. */
bool wifi_configure(Wifi *wifi, const WifiSettings *settings);

/* Valid until the loop runs again. */
WifiStatus wifi_status(const Wifi *wifi);
/* NULL while the link is down. Do not keep it. */
P2p *wifi_p2p(Wifi *wifi);
void wifi_set_advertisement(Wifi *wifi, Advertisement advertisement);
/* Call it after every change, also of the link. */
void wifi_set_use(Wifi *wifi, const WifiUse *use);
