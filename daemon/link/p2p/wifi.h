/* The Wi-Fi Direct link. It finds an adapter and whoever manages it, and starts again by itself
 * when either changes. */
#pragma once

#include "link/p2p/p2p.h"

typedef struct {
    const char *interface; /* or "auto" */
    bool autonomous;
    unsigned go_intent;
    const char *name;
    const LinkCallbacks *callbacks;
    /* The groups that peers may start again, as a new array of PersistentGroup. */
    GArray *(*persistent_groups)(void *data);
    /* Whoever was in, or on the way in, is gone with the link. */
    void (*reset)(void *data, const char *cause);
    void *data;
} WifiSetup;

typedef struct {
    const char *state;   /* docs/wifi.md lists them */
    const char *problem; /* "wifi: cause; remedy", or empty */
    const char *adapter; /* or empty */
    const char *manager; /* wpa_supplicant, NetworkManager, or empty */
} WifiStatus;

typedef struct Wifi Wifi;

Wifi *wifi_new(const WifiSetup *setup);
void wifi_free(Wifi *wifi);

/* Valid until the loop runs again. */
WifiStatus wifi_status(const Wifi *wifi);
/* NULL while the link is down. Do not keep it. */
P2p *wifi_p2p(Wifi *wifi);
void wifi_set_advertisement(Wifi *wifi, Advertisement advertisement);
