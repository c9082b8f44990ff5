/* A member is reported only after the four-way handshake, so it holds the group's credential. */
#include "link/p2p/group.h"

#include <string.h>

#include "base/bytes.h"
#include "base/log.h"
#include "link/net/addressing.h"
#include "link/p2p/control.h"

#define MAX_MEMBERS 8

typedef struct {
    Peer peer;
    Mac station; /* its address inside the group; empty for the GO */
    uint16_t port;
    bool reported;
} Member;

struct P2pGroup {
    sd_bus *bus;
    BusClient *wpa;
    char *device_path, *path, *group_path;
    const P2pGroupCallbacks *callbacks;
    void *data;

    bool ours, claimed;
    uint32_t eapol_address, eapol_go;
    char interface[IF_NAMESIZE];
    int index;
    Credential credential;
    Addressing *addressing;
    OpenPorts ports;
    Control *events; /* those that the bus lacks */

    GArray *members;
    GArray *lookups; /* the Mac of each peer whose properties have been asked for, oldest first */
    Mac joining;     /* named by PeerJoined, which comes just before StaAuthorized */
    Mac admitted;
};

static Member *find_member(const P2pGroup *group, Mac address) {
    for (unsigned i = 0; i < group->members->len; i++) {
        Member *member = &g_array_index(group->members, Member, i);
        if (mac_equal(member->peer.address, address))
            return member;
    }
    return NULL;
}

static void on_peer(void *data, GVariant *reply, const sd_bus_error *error) {
    P2pGroup *group = data;
    Member *member = find_member(group, g_array_index(group->lookups, Mac, 0));
    g_array_remove_index(group->lookups, 0);
    if (!member || member->reported)
        return;
    member->port = supplicant_read_peer(reply, &member->peer);
    member->reported = true;
    Peer peer = member->peer;
    group->callbacks->joined(group->data, &peer);
}

static void look_up(P2pGroup *group, Mac address) {
    g_autofree char *path = supplicant_peer_path(group->device_path, address);
    g_array_append_val(group->lookups, address);
    supplicant_get_peer(group->wpa, path, on_peer);
}

static void disconnect_station(P2pGroup *group, Mac station) {
    bus_client_call(group->wpa, group->device_path, WPA_P2P, "RemoveClient",
                    g_variant_new_parsed("({'iface': <%s>},)", station.text), NULL, NULL);
}

static void on_authorized(P2pGroup *group, Mac station) {
    Member member = {.peer.address = group->joining, .station = station};
    group->joining = (Mac){0};
    const Member *existing = find_member(group, member.peer.address);
    if (existing && mac_equal(existing->station, station))
        return;
    /* A station that joins as it would an ordinary access point, or with a member's device address,
     * is not a source. */
    if (!member.peer.address.text[0] || existing || group->members->len == MAX_MEMBERS) {
        if (group->claimed)
            disconnect_station(group, station);
        return;
    }
    g_array_append_val(group->members, member);
    if (group->addressing)
        look_up(group, member.peer.address);
}

static void remove_member(P2pGroup *group, const Member *member) {
    if (mac_equal(member->peer.address, group->admitted)) {
        group->admitted = (Mac){0};
        addressing_stop_finding(group->addressing);
    }
    g_array_remove_index(group->members,
                         (unsigned)(member - &g_array_index(group->members, Member, 0)));
}

static void on_deauthorized(P2pGroup *group, Mac station) {
    for (unsigned i = 0; i < group->members->len; i++) {
        Member member = g_array_index(group->members, Member, i);
        if (mac_equal(member.station, station)) {
            remove_member(group, &g_array_index(group->members, Member, i));
            if (member.reported)
                group->callbacks->left(group->data, member.peer.address);
            return;
        }
    }
}

void p2p_group_handle_signal(P2pGroup *group, const char *path, const char *member,
                             GVariant *arguments) {
    const char *text = "";
    Mac station;
    if (strcmp(path, group->group_path) == 0 && strcmp(member, "PeerJoined") == 0)
        supplicant_read_peer_path(arguments, &group->joining);
    if (strcmp(path, group->path) != 0 || !g_variant_is_of_type(arguments, G_VARIANT_TYPE("(s)")))
        return;
    g_variant_get(arguments, "(&s)", &text);
    if (strcmp(member, "StaAuthorized") == 0 && mac_parse(text, &station))
        on_authorized(group, station);
    else if (strcmp(member, "StaDeauthorized") == 0 && mac_parse(text, &station))
        on_deauthorized(group, station);
}

static void on_name(void *data, GVariant *reply, const sd_bus_error *error) {
    P2pGroup *group = data;
    g_autoptr(GVariant) name = bus_unwrap(reply, "s");
    g_strlcpy(group->interface, name ? g_variant_get_string(name, NULL) : "",
              sizeof group->interface);
    group->index = (int)if_nametoindex(group->interface);
}

static void on_ssid(void *data, GVariant *reply, const sd_bus_error *error) {
    P2pGroup *group = data;
    supplicant_read_secret(reply, group->credential.ssid);
}

static void on_passphrase_or_psk(void *data, GVariant *reply, const sd_bus_error *error) {
    P2pGroup *group = data;
    supplicant_read_secret(reply, group->credential.key);
    group->credential.ours = group->ours;
    group->callbacks->described(group->data, group);
}

static uint32_t read_address(GVariant *started, const char *key) {
    size_t size = 0;
    const uint8_t *bytes = bus_lookup_bytes(started, key, &size);
    return size == sizeof(uint32_t) ? bytes_read32(bytes) : 0;
}

P2pGroup *p2p_group_new(sd_bus *bus, const char *device_path, GVariant *started,
                        const P2pGroupCallbacks *callbacks, void *data) {
    const char *path = NULL;
    const char *group_path = NULL;
    const char *role = NULL;
    if (!bus_lookup(started, "interface_object", "&o", &path) ||
        !bus_lookup(started, "group_object", "&o", &group_path) ||
        !bus_lookup(started, "role", "&s", &role))
        return NULL;

    P2pGroup *group = g_new(P2pGroup, 1);
    *group = (P2pGroup){.bus = bus,
                        .wpa = bus_client_new(bus, WPA_SERVICE, group),
                        .device_path = g_strdup(device_path),
                        .path = g_strdup(path),
                        .group_path = g_strdup(group_path),
                        .callbacks = callbacks,
                        .data = data,
                        .ours = strcmp(role, "GO") == 0,
                        .eapol_address = read_address(started, "IpAddr"),
                        .eapol_go = read_address(started, "IpAddrGo"),
                        .members = g_array_new(FALSE, FALSE, sizeof(Member)),
                        .lookups = g_array_new(FALSE, FALSE, sizeof(Mac))};
    /* One by one, because GetAll fails on a group that wpa_supplicant 2.10 has joined again as
     * client. A client may have been given only the PSK, and not the passphrase. */
    bus_client_get(group->wpa, path, WPA_INTERFACE, "Ifname", on_name);
    bus_client_get(group->wpa, group_path, WPA_GROUP, "SSID", on_ssid);
    bus_client_get(group->wpa, group_path, WPA_GROUP, group->ours ? "Passphrase" : "PSK",
                   on_passphrase_or_psk);
    return group;
}

void p2p_group_free(P2pGroup *group) {
    g_clear_pointer(&group->addressing, addressing_free);
    g_clear_pointer(&group->events, control_free);
    if (group->claimed)
        bus_client_call(group->wpa, group->path, WPA_P2P, "Disconnect", NULL, NULL, NULL);
    bus_client_free(group->wpa);
    g_array_unref(group->members);
    g_array_unref(group->lookups);
    g_free(group->device_path);
    g_free(group->path);
    g_free(group->group_path);
    g_free(group);
}

bool p2p_group_claim(P2pGroup *group, GError **error) {
    group->claimed = true;
    return netif_claim(group->interface, error) &&
           port_filter_set(group->index, &group->ports, error);
}

bool p2p_group_open_ports(P2pGroup *group, const OpenPorts *ports, GError **error) {
    if (memcmp(&group->ports, ports, sizeof *ports) == 0)
        return true;
    group->ports = *ports;
    return port_filter_set(group->index, ports, error) || !if_nametoindex(group->interface);
}

static void on_event(void *data, const char *text) {
    const P2pGroup *group = data;
    if (control_read_event(text, "AP-STA-POSSIBLE-PSK-MISMATCH "))
        group->callbacks->wrong_key(group->data);
}

static void on_address_found(void *data, uint32_t address) {
    P2pGroup *group = data;
    const Member *member = find_member(group, group->admitted);
    Address rtsp = {.v4 = {.sin_family = AF_INET,
                           .sin_port = htons(member->port),
                           .sin_addr = {htonl(address)}}};
    group->callbacks->reachable(group->data, &rtsp);
}

static void on_addressing_failed(void *data, const GError *error) {
    P2pGroup *group = data;
    group->callbacks->failed(group->data, error);
}

bool p2p_group_open(P2pGroup *group, uint32_t subnet, Mac go, GError **error) {
    static const AddressingCallbacks callbacks = {.found = on_address_found,
                                                  .failed = on_addressing_failed};
    group->addressing = group->ours
                            ? addressing_new_go(group->interface, subnet, &callbacks, group, error)
                            : addressing_new_client(group->interface, group->eapol_address,
                                                    group->eapol_go, &callbacks, group, error);
    if (!group->addressing)
        return false;
    if (group->ours)
        group->events = control_new(group->bus, group->path, "ATTACH", on_event, group);
    else
        g_array_append_vals(group->members, &(Member){.peer.address = go}, 1);
    for (unsigned i = 0; i < group->members->len; i++)
        look_up(group, g_array_index(group->members, Member, i).peer.address);
    return true;
}

void p2p_group_admit(P2pGroup *group, Mac address) {
    const Member *member = find_member(group, address);
    if (member) {
        group->admitted = address;
        addressing_find(group->addressing, member->station);
    }
}

void p2p_group_expel(P2pGroup *group, Mac address) {
    const Member *member = find_member(group, address);
    if (member && group->ours)
        disconnect_station(group, member->station);
    if (member)
        remove_member(group, member);
}

void p2p_group_start_wps(P2pGroup *group, Mac address, const char *pin) {
    uint8_t bytes[MAC_SIZE];
    mac_to_bytes(address, bytes);
    GVariant *arguments =
        pin ? g_variant_new_parsed("({'Role': <'enrollee'>, 'Type': <'pin'>, 'Pin': <%s>},)", pin)
            : g_variant_new_parsed(
                  "({'Role': <'enrollee'>, 'Type': <'pbc'>, 'P2PDeviceAddress': %v},)",
                  bus_new_bytes(bytes, sizeof bytes));
    bus_client_call(group->wpa, group->path, WPA_WPS, "Start", arguments, NULL, NULL);
}

void p2p_group_cancel_wps(P2pGroup *group) {
    bus_client_call(group->wpa, group->path, WPA_WPS, "Cancel", NULL, NULL, NULL);
}

void p2p_group_set_vendor_extensions(P2pGroup *group, GVariant *extensions) {
    g_autoptr(GVariant) held = g_variant_ref_sink(extensions);
    /* Only in this older form does wpa_supplicant take an empty list. */
    if (group->ours)
        bus_client_set(group->wpa, group->group_path, WPA_GROUP, "WPSVendorExtensions",
                       g_variant_new_parsed("{'WPSVendorExtensions': %v}", held), NULL);
}

const char *p2p_group_path(const P2pGroup *group) {
    return group->path;
}

const char *p2p_group_interface(const P2pGroup *group) {
    return group->interface;
}

int p2p_group_interface_index(const P2pGroup *group) {
    return group->index;
}

const Credential *p2p_group_credential(const P2pGroup *group) {
    return &group->credential;
}

LinkQuality p2p_group_quality(const P2pGroup *group, Nl80211 *nl) {
    const Member *member = find_member(group, group->admitted);
    return member ? nl80211_quality(nl, group->index, member->station) : (LinkQuality){0};
}

Mac p2p_group_admitted_station(const P2pGroup *group) {
    const Member *member = find_member(group, group->admitted);
    return member ? member->station : (Mac){0};
}
