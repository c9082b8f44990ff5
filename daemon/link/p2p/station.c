#include "link/p2p/station.h"

#include <string.h>

#include "base/text.h"
#include "link/p2p/nm-connection.h"
#include "link/p2p/supplicant.h"

struct Station {
    BusClient *wpa, *nm;
    char *path;
    StationCallback callback;
    void *data;
    StationState link; /* JOINING or CONNECTED, else UNUSED */
    bool has_network, nm_is_joining, is_scanning;
    bool nm_is_idle; /* wpa_supplicant may then still have the network of one that was killed */
    Usec last_scan;
};

StationState station_state(const Station *station) {
    if (station->link == STATION_JOINING)
        return STATION_JOINING;
    if (station->nm_is_joining)
        return STATION_SEARCHING;
    bool searches = station->link == STATION_UNUSED && station->has_network && !station->nm_is_idle;
    return searches ? STATION_SEARCHING : station->link;
}

bool station_is_scanning(const Station *station) {
    return station->is_scanning;
}

Usec station_last_scan(const Station *station) {
    return station->is_scanning ? usec_now() : station->last_scan;
}

static void report_change(Station *station, StationState before) {
    if (station_state(station) != before)
        station->callback(station->data, STATION_CHANGED);
}

static void on_networks(void *data, GVariant *reply, const sd_bus_error *error) {
    Station *station = data;
    StationState before = station_state(station);
    g_autoptr(GVariant) networks = bus_unwrap(reply, "ao");
    station->has_network = networks && g_variant_n_children(networks) > 0;
    report_change(station, before);
}

/* Takes the answer to GetAll, or the arguments of PropertiesChanged. */
static void on_properties(void *data, GVariant *properties, const sd_bus_error *error) {
    static const char *const joining[] = {"authenticating", "associating", "associated",
                                          "4way_handshake"};
    Station *station = data;
    StationState before = station_state(station);
    const char *state = NULL;
    gboolean scanning = FALSE;
    station->last_scan = station_last_scan(station);
    if (bus_lookup(properties, "Scanning", "b", &scanning))
        station->is_scanning = scanning;
    if (bus_lookup(properties, "State", "&s", &state))
        station->link = text_is(state, "completed") || text_is(state, "group_handshake")
                            ? STATION_CONNECTED
                        : text_find(state, joining, G_N_ELEMENTS(joining)) >= 0 ? STATION_JOINING
                                                                                : STATION_UNUSED;
    report_change(station, before);
}

static void ask_for_networks(Station *station) {
    bus_client_get(station->wpa, station->path, WPA_INTERFACE, "Networks", on_networks);
}

static void on_signal(void *data, const char *path, const char *member, GVariant *arguments) {
    Station *station = data;
    if (strcmp(member, "PropertiesChanged") == 0) {
        on_properties(station, arguments, NULL);
    } else if (strcmp(member, "ScanDone") == 0) {
        station->callback(station->data, STATION_SCANNED);
    } else if (strcmp(member, "NetworkAdded") == 0 || strcmp(member, "NetworkSelected") == 0) {
        station->has_network = true;
        station->callback(station->data, STATION_CHANGED);
        ask_for_networks(station);
    } else if (strcmp(member, "NetworkRemoved") == 0) {
        ask_for_networks(station);
    }
}

/* This comes some calls ahead of the scan that NetworkManager will cause. */
static void note_nm_state(Station *station, unsigned state) {
    StationState before = station_state(station);
    station->nm_is_idle = state == NM_STATE_DISCONNECTED;
    station->nm_is_joining = state == NM_STATE_PREPARE || state == NM_STATE_CONFIG;
    if (state == NM_STATE_PREPARE)
        station->callback(station->data, STATION_CHANGED);
    else
        report_change(station, before);
}

static void on_nm_state(void *station, const char *path, const char *member, GVariant *arguments) {
    guint32 state = 0;
    if (g_variant_is_of_type(arguments, G_VARIANT_TYPE("(uuu)")))
        g_variant_get_child(arguments, 0, "u", &state);
    note_nm_state(station, state);
}

static void on_first_nm_state(void *station, GVariant *reply, const sd_bus_error *error) {
    g_autoptr(GVariant) state = bus_unwrap(reply, "u");
    note_nm_state(station, state ? g_variant_get_uint32(state) : 0);
}

Station *station_new(sd_bus *bus, const char *path, const char *nm_device, StationCallback callback,
                     void *data) {
    Station *station = g_new(Station, 1);
    *station = (Station){.wpa = bus_client_new(bus, WPA_SERVICE, station),
                         .nm = bus_client_new(bus, NM_SERVICE, station),
                         .path = g_strdup(path),
                         .callback = callback,
                         .data = data,
                         .has_network = true};
    bus_client_subscribe(station->wpa, path, WPA_INTERFACE, NULL, on_signal);
    if (nm_device) {
        bus_client_subscribe(station->nm, nm_device, NM_DEVICE, "StateChanged", on_nm_state);
        bus_client_get(station->nm, nm_device, NM_DEVICE, "State", on_first_nm_state);
    }
    bus_client_get_all(station->wpa, path, WPA_INTERFACE, on_properties);
    ask_for_networks(station);
    return station;
}

void station_free(Station *station) {
    bus_client_free(station->wpa);
    bus_client_free(station->nm);
    g_free(station->path);
    g_free(station);
}
