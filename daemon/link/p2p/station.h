/* Follows the adapter's station interface, that is, the machine's own use of Wi-Fi. */
#pragma once

#include "base/bus-client.h"

typedef enum {
    STATION_UNUSED,    /* it has been given no network */
    STATION_SEARCHING, /* it has one to join, and scans for it now and then */
    STATION_JOINING,   /* it authenticates or associates */
    STATION_CONNECTED,
} StationState;

typedef enum {
    STATION_CHANGED, /* its state has, or it has been told to join a network */
    STATION_SCANNED,
} StationEvent;

typedef void (*StationCallback)(void *data, StationEvent event);

typedef struct Station Station;

/* path is wpa_supplicant's interface; nm_device is NetworkManager's Wi-Fi device, or NULL. */
Station *station_new(sd_bus *bus, const char *path, const char *nm_device, StationCallback callback,
                     void *data);
void station_free(Station *station);

/* Until wpa_supplicant has answered, it counts as searching. */
StationState station_state(const Station *station);
bool station_is_scanning(const Station *station);
/* Now, during a scan; 0 before any. */
Usec station_last_scan(const Station *station);
