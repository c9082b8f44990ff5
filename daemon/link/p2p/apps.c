#include "link/p2p/apps.h"

#define MAX_PEERS 32
#define REFRESH_DELAY MSEC(300)

struct Apps {
    BusClient *wpa;
    char *path;
    LoopCallback changed;
    void *data;
    uint32_t oui;
    Mac go;
    char *group_path; /* NULL unless we are that GO's client */

    GArray *peers, *new_peers; /* of AppPeer */
    AppPeer from_beacon;
    unsigned awaited_answers;
    bool is_stale;
    Timer refresh;
};

static void change_ie(Apps *apps, bool adds) {
    AppIe ours = app_ie_ours(APP_SINK, 0);
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    app_ie_write(&ours, apps->oui, bytes);
    if (apps->oui)
        supplicant_change_ie(apps->wpa, apps->path, adds,
                             FRAMES_DISCOVERY | FRAMES_GO_NEGOTIATION | FRAMES_ASSOCIATION,
                             bytes->data, bytes->len);
}

static void count_answer(Apps *apps) {
    if (--apps->awaited_answers > 0)
        return;
    g_array_set_size(apps->peers, 0);
    for (unsigned i = 0; i < apps->new_peers->len; i++) {
        AppPeer each = g_array_index(apps->new_peers, AppPeer, i);
        if (apps->from_beacon.has_ie &&
            mac_equal(each.peer.address, apps->from_beacon.peer.address))
            each = (AppPeer){each.peer, true, apps->from_beacon.ie};
        g_array_append_val(apps->peers, each);
    }
    apps->changed(apps->data);
}

static void read_ie(const Apps *apps, GVariant *reply, const char *property, AppPeer *peer) {
    size_t size = 0;
    const uint8_t *ies = bus_lookup_bytes(reply, property, &size);
    peer->has_ie = apps->oui && ies && app_ie_find(ies, size, apps->oui, &peer->ie);
}

static void on_beacon(void *data, GVariant *reply, const sd_bus_error *error) {
    Apps *apps = data;
    read_ie(apps, reply, "IEs", &apps->from_beacon);
    count_answer(apps);
}

/* wpa_supplicant keeps no IEs from a negotiation, so a GO's are read from its beacon. */
static void on_bss(void *data, GVariant *reply, const sd_bus_error *error) {
    Apps *apps = data;
    g_autoptr(GVariant) path = bus_unwrap(reply, "o");
    if (path)
        bus_client_get_all(apps->wpa, g_variant_get_string(path, NULL), WPA_SERVICE ".BSS",
                           on_beacon);
    else
        count_answer(apps);
}

static void on_peer(void *data, GVariant *reply, const sd_bus_error *error) {
    Apps *apps = data;
    AppPeer found = {0};
    size_t size = 0;
    const uint8_t *address = bus_lookup_bytes(reply, "DeviceAddress", &size);
    if (size == MAC_SIZE) {
        found.peer.address = mac_from_bytes(address);
        supplicant_read_peer(reply, &found.peer);
        read_ie(apps, reply, "VSIE", &found);
        g_array_append_val(apps->new_peers, found);
    }
    count_answer(apps);
}

static void on_peers(void *data, GVariant *reply, const sd_bus_error *error) {
    Apps *apps = data;
    g_autoptr(GVariant) paths = bus_unwrap(reply, "ao");
    g_array_set_size(apps->new_peers, 0);
    for (size_t i = 0; paths && i < MIN(g_variant_n_children(paths), MAX_PEERS); i++) {
        const char *path = NULL;
        g_variant_get_child(paths, i, "&o", &path);
        apps->awaited_answers++;
        supplicant_get_peer(apps->wpa, path, on_peer);
    }
    apps->from_beacon = (AppPeer){.peer.address = apps->go};
    if (apps->group_path)
        bus_client_get(apps->wpa, apps->group_path, WPA_INTERFACE, "CurrentBSS", on_bss);
    else
        count_answer(apps);
}

static void refresh(void *data) {
    Apps *apps = data;
    apps->is_stale = false;
    if (apps->awaited_answers > 0) {
        apps_refresh_soon(apps);
        return;
    }
    apps->awaited_answers = 1;
    bus_client_get(apps->wpa, apps->path, WPA_P2P, "Peers", on_peers);
}

void apps_refresh_soon(Apps *apps) {
    if (!apps->is_stale)
        timer_set(&apps->refresh, usec_now() + REFRESH_DELAY);
    apps->is_stale = true;
}

void apps_set_oui(Apps *apps, uint32_t oui) {
    if (oui == apps->oui)
        return;
    change_ie(apps, false);
    apps->oui = oui;
    /* A daemon that was killed has left its IE behind. */
    change_ie(apps, false);
    change_ie(apps, true);
    g_array_set_size(apps->peers, 0);
    apps_refresh_soon(apps);
}

void apps_set_go(Apps *apps, Mac go, const char *group_path) {
    apps->go = go;
    g_free(apps->group_path);
    apps->group_path = g_strdup(group_path);
}

const GArray *apps_peers(const Apps *apps) {
    return apps->peers;
}

Apps *apps_new(sd_bus *bus, const char *path, uint32_t oui, LoopCallback changed, void *data) {
    Apps *apps = g_new(Apps, 1);
    *apps = (Apps){.wpa = bus_client_new(bus, WPA_SERVICE, apps),
                   .path = g_strdup(path),
                   .changed = changed,
                   .data = data,
                   .peers = g_array_new(FALSE, FALSE, sizeof(AppPeer)),
                   .new_peers = g_array_new(FALSE, FALSE, sizeof(AppPeer))};
    timer_init(&apps->refresh, refresh, apps);
    apps_set_oui(apps, oui);
    apps_refresh_soon(apps);
    return apps;
}

void apps_free(Apps *apps) {
    change_ie(apps, false);
    timer_deinit(&apps->refresh);
    bus_client_free(apps->wpa);
    g_array_unref(apps->peers);
    g_array_unref(apps->new_peers);
    g_free(apps->group_path);
    g_free(apps->path);
    g_free(apps);
}
