/* Our application element in discovery and association, and the table of what peers say in theirs.
 */

#include "link/p2p/p2p-private.h"

#define MAX_PEERS 32
#define REFRESH_DELAY MSEC(300)

/* wpa_supplicant's numbers: probe request and responses, beacon, negotiation and association. */
static const int frames[] = {0, 1, 2, 3, 6, 7, 11, 12};

static void change_element(P2p *p2p, const char *method, uint32_t oui) {
    AppIe ours = app_ie_ours(APP_SINK, 0);
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    app_ie_write(&ours, oui, bytes);
    for (size_t i = 0; oui && i < G_N_ELEMENTS(frames); i++)
        bus_client_call(p2p->wpa, p2p->path, WPA_INTERFACE, method,
                        g_variant_new("(i@ay)", frames[i], bus_new_bytes(bytes->data, bytes->len)),
                        NULL, NULL);
}

void apps_advertise(P2p *p2p, uint32_t old_oui, uint32_t new_oui) {
    change_element(p2p, "VendorElemRem", old_oui);
    change_element(p2p, "VendorElemAdd", new_oui);
    g_array_set_size(p2p->apps, 0);
    apps_refresh_soon(p2p);
}

static void count_answer(P2p *p2p) {
    if (--p2p->apps_awaited > 0)
        return;
    GArray *apps = g_array_set_size(p2p->apps, 0);
    for (unsigned i = 0; p2p->advertisement.app_oui && i < p2p->new_apps->len; i++) {
        AppPeer each = g_array_index(p2p->new_apps, AppPeer, i);
        if (p2p->owner_app.has_element && mac_equal(each.peer.address, p2p->owner_app.peer.address))
            each = (AppPeer){each.peer, true, p2p->owner_app.element};
        g_array_append_val(apps, each);
    }
    p2p->setup.callbacks->changed(p2p->setup.data);
}

static void read_element(const P2p *p2p, GVariant *reply, const char *property, AppPeer *peer) {
    size_t size = 0;
    const uint8_t *elements = bus_lookup_bytes(reply, property, &size);
    peer->has_element =
        elements && app_ie_find(elements, size, p2p->advertisement.app_oui, &peer->element);
}

static void on_beacon(void *data, GVariant *reply, const sd_bus_error *error) {
    P2p *p2p = data;
    read_element(p2p, reply, "IEs", &p2p->owner_app);
    count_answer(p2p);
}

/* wpa_supplicant keeps no elements from a negotiation, so an owner's are read from its beacon. */
static void on_network(void *data, GVariant *reply, const sd_bus_error *error) {
    P2p *p2p = data;
    g_autoptr(GVariant) path = bus_unwrap(reply, "o");
    if (path)
        bus_client_get_all(p2p->wpa, g_variant_get_string(path, NULL), WPA_SERVICE ".BSS",
                           on_beacon);
    else
        count_answer(p2p);
}

static void on_peer(void *data, GVariant *reply, const sd_bus_error *error) {
    P2p *p2p = data;
    AppPeer found = {0};
    size_t size = 0;
    const uint8_t *address = bus_lookup_bytes(reply, "DeviceAddress", &size);
    if (size == MAC_SIZE) {
        found.peer.address = mac_from_bytes(address);
        supplicant_read_peer(reply, &found.peer);
        read_element(p2p, reply, "VSIE", &found);
        g_array_append_val(p2p->new_apps, found);
    }
    count_answer(p2p);
}

static void on_peers(void *data, GVariant *reply, const sd_bus_error *error) {
    P2p *p2p = data;
    g_autoptr(GVariant) paths = bus_unwrap(reply, "ao");
    g_array_set_size(p2p->new_apps, 0);
    for (size_t i = 0; paths && i < MIN(g_variant_n_children(paths), MAX_PEERS); i++) {
        const char *path = NULL;
        g_variant_get_child(paths, i, "&o", &path);
        p2p->apps_awaited++;
        bus_client_get_all(p2p->wpa, path, WPA_PEER, on_peer);
    }
    p2p->owner_app = (AppPeer){.peer.address = p2p->group_peer};
    if (p2p->group && !p2p_group_credential(p2p->group)->ours)
        bus_client_get(p2p->wpa, p2p_group_path(p2p->group), WPA_INTERFACE, "CurrentBSS",
                       on_network);
    else
        count_answer(p2p);
}

void apps_refresh(void *data) {
    P2p *p2p = data;
    p2p->apps_are_stale = false;
    if (p2p->apps_awaited > 0) {
        apps_refresh_soon(p2p);
        return;
    }
    p2p->apps_awaited = 1;
    bus_client_get(p2p->wpa, p2p->path, WPA_P2P, "Peers", on_peers);
}

void apps_refresh_soon(P2p *p2p) {
    if (p2p->advertisement.app_oui && !p2p->apps_are_stale)
        timer_set(&p2p->apps_timer, usec_now() + REFRESH_DELAY);
    p2p->apps_are_stale = p2p->advertisement.app_oui != 0;
}

const GArray *p2p_app_peers(const P2p *p2p) {
    return p2p->apps;
}

Mac p2p_admitted_station(const P2p *p2p) {
    return p2p->group ? p2p_group_admitted_station(p2p->group) : (Mac){0};
}
