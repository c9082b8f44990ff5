/* Keeps the sink listed: what it says of itself, and where it waits. The "lobby" is the autonomous
 * group that any peer may join; it makes way when a peer insists on a group of its own. */
#include <string.h>

#include "base/text.h"
#include "lib/discovery/mice.h"
#include "link/net/addressing.h"
#include "link/p2p/p2p-private.h"

#define MAX_DEVICE_NAME 32
#define SWEEP_RETRY SECONDS(5)
#define AUTONOMOUS_TIMEOUT SECONDS(30)

static void must_succeed(void *p2p, GVariant *reply, const sd_bus_error *error) {
    if (error)
        p2p_fail(p2p, "wpa_supplicant refused (%s); see its log", error->message);
}

static void configure(P2p *p2p, GVariant *settings) {
    bus_client_set(p2p->wpa, p2p->path, WPA_P2P, "P2PDeviceConfig", settings, must_succeed);
}

GVariant *p2p_wfd_ie(const P2p *p2p) {
    uint8_t elements[WFD_SINK_IE_SIZE];
    wfd_ie_write_sink(elements, p2p->advertisement.available);
    return bus_new_bytes(elements, sizeof elements);
}

static GVariant *vendor_extensions(const Advertisement *advertisement) {
    Dotted address = netif_dotted(advertisement->lan_address);
    g_autoptr(GByteArray) bytes = mice_vendor_extension(
        advertisement->lan_host, advertisement->lan_address ? address.text : NULL);
    GVariant *extension = *advertisement->lan_host ? bus_new_bytes(bytes->data, bytes->len) : NULL;
    return g_variant_new_array(G_VARIANT_TYPE_BYTESTRING, &extension, extension ? 1 : 0);
}

static void point_device_to(P2p *p2p, const Advertisement *advertisement) {
    configure(p2p,
              g_variant_new_parsed("{'VendorExtension': %v}", vendor_extensions(advertisement)));
}

void advertising_point_to_lan(P2p *p2p) {
    point_device_to(p2p, &p2p->advertisement);
    if (p2p->group)
        p2p_group_set_vendor_extensions(p2p->group, vendor_extensions(&p2p->advertisement));
}

/* NetworkManager empties the WFD IEs after each connection, and from 1.60 sets its own name. */
void advertising_renew(P2p *p2p) {
    g_autofree char *name = g_strdup(p2p->setup.name);
    text_truncate(name, MAX_DEVICE_NAME);
    configure(p2p, g_variant_new_parsed("{'DeviceName': <%s>}", name));
    /* Android uses the push button whenever it is offered. */
    const char *methods = !p2p->advertisement.by_button ? "display physical_display"
                          : p2p->advertisement.by_pin
                              ? "display physical_display push_button virtual_push_button"
                              : "push_button virtual_push_button";
    bus_client_set(p2p->wpa, p2p->path, WPA_WPS, "ConfigMethods", g_variant_new_string(methods),
                   must_succeed);
    bus_client_set(p2p->wpa, WPA_ROOT, WPA_SERVICE, "WFDIEs", p2p_wfd_ie(p2p), must_succeed);
}

/* As group owner, wpa_supplicant leaves the UIBC subelement out of its probe responses. */
static void change_owner_element(P2p *p2p, const char *method) {
    const int owners_probe_response = 2;
    uint8_t element[WFD_EXTENDED_IE_SIZE];
    wfd_ie_write_extended(element);
    bus_client_call(
        p2p->wpa, p2p->path, WPA_INTERFACE, method,
        g_variant_new("(i@ay)", owners_probe_response, bus_new_bytes(element, sizeof element)),
        NULL, NULL);
}

void advertising_begin(P2p *p2p) {
    static const uint8_t television[] = {0x00, 0x07, 0x00, 0x50, 0xf2, 0x04, 0x00, 0x01};
    static const char *const labels[][2] = {
        {"Manufacturer", "mirasink"}, {"ModelName", "mirasink"}, {"ModelNumber", MIRASINK_VERSION}};
    /* An empty pool keeps addresses out of the EAPOL handshake; addressing.c says why. */
    configure(p2p, g_variant_new_parsed(
                       "{'PrimaryDeviceType': %v, 'IntraBss': <false>, 'NoGroupIface': <false>,"
                       " 'PersistentReconnect': <false>, 'IpAddrGo': <[byte 0, 0, 0, 0]>,"
                       " 'IpAddrMask': <[byte 0, 0, 0, 0]>, 'IpAddrStart': <[byte 0, 0, 0, 0]>,"
                       " 'IpAddrEnd': <[byte 0, 0, 0, 0]>}",
                       bus_new_bytes(television, sizeof television)));
    nm_connection_clean_up(p2p->wpa, p2p->path);
    for (size_t i = 0; i < G_N_ELEMENTS(labels); i++)
        bus_client_set(p2p->wpa, p2p->path, WPA_INTERFACE, labels[i][0],
                       g_variant_new_string(labels[i][1]), NULL);
    change_owner_element(p2p, "VendorElemRem");
    change_owner_element(p2p, "VendorElemAdd");
    advertising_renew(p2p);
    advertising_point_to_lan(p2p);
}

static void choose_subnet(P2p *p2p) {
    p2p->subnet = netif_find_free_subnet(-1);
    if (!p2p->subnet)
        p2p_fail(
            p2p,
            "every private subnet that we try is in use on this machine; free 192.168.157.0/24");
}

static void prefer_frequency(P2p *p2p, const Radio *radio, unsigned frequency) {
    if (frequency == p2p->preferred_frequency || frequency == 0)
        return;
    p2p->preferred_frequency = frequency;
    unsigned class = frequency < 5000 ? 81 : frequency < 5745 ? 115 : 124;
    unsigned channel = (frequency - (frequency < 5000 ? 2407 : 5000)) / 5;
    configure(p2p,
              g_variant_new_parsed("{'OperRegClass': <%u>, 'OperChannel': <%u>}", class, channel));
    /* Listening on the home network's own channel costs it nothing. */
    if (frequency == radio->station_frequency && (channel == 1 || channel == 6 || channel == 11))
        configure(p2p, g_variant_new_parsed("{'ListenRegClass': <%u>, 'ListenChannel': <%u>}",
                                            class, channel));
}

/* With this on, wpa_supplicant accepts an invitation to a stored group and answers "unknown group"
 * to any other. With it off the answer is "unavailable", which is true only of a sink in use. */
static void set_reconnecting(P2p *p2p) {
    bool wanted = !p2p->admitted.text[0] && !p2p->attempt.is_negotiated;
    if (wanted != p2p->reconnects)
        configure(p2p, g_variant_new_parsed("{'PersistentReconnect': <%b>}", wanted));
    p2p->reconnects = wanted;
}

static void start_autonomous(P2p *p2p, unsigned frequency) {
    const PersistentGroup *autonomous =
        persistent_groups_find_peer(p2p->persistent_groups, (Mac){0});
    if (!autonomous) {
        p2p_fail(p2p, "wpa_supplicant does not take our persistent group; see its log");
        return;
    }
    p2p->autonomous_starting = true;
    timer_set(&p2p->watchdog, usec_now() + AUTONOMOUS_TIMEOUT);
    bus_client_call(p2p->wpa, p2p->path, WPA_P2P, "GroupAdd",
                    g_variant_new_parsed("({'persistent_group_object': <%o>, 'frequency': <%i>},)",
                                         persistent_groups_path(p2p->persistent_groups, autonomous),
                                         (int)frequency),
                    NULL, must_succeed);
}

/* An interface that wpa_supplicant does not know is what NetworkManager or a crash left of a group.
 */
static void on_leftover(void *data, GVariant *reply, const sd_bus_error *error) {
    P2p *p2p = data;
    const char *path = NULL;
    int interface = g_array_index(p2p->leftovers, int, 0);
    g_array_remove_index(p2p->leftovers, 0);
    if (reply) {
        g_variant_get(reply, "(&o)", &path);
        bus_client_call(p2p->wpa, path, WPA_P2P, "Disconnect", NULL, NULL, NULL);
    } else {
        nl80211_remove_interface(p2p->setup.nl, interface);
    }
    /* A driver that refuses must not be asked without pause. */
    if (!reply && netif_mac(interface).text[0])
        p2p->sweep_not_before = usec_now() + SWEEP_RETRY;
    p2p_settle_soon(p2p);
}

/* Marks a group interface as soon as it appears, so that whatever becomes of us it can be found
 * again. */
static void sweep_interfaces(P2p *p2p, const Radio *radio) {
    bool expected = p2p->autonomous_starting || p2p->attempt.way != WAY_UNSAID;
    for (unsigned i = 0; i < radio->groups->len; i++) {
        const char *name = radio->groups->pdata[i];
        if (p2p->candidates->len > 0 ||
            (p2p->group && strcmp(name, p2p_group_interface(p2p->group)) == 0))
            continue;
        if (expected) {
            netif_claim(name, NULL);
        } else if (netif_is_ours(name)) {
            g_array_append_vals(p2p->leftovers, &(int){(int)if_nametoindex(name)}, 1);
            bus_client_call(p2p->wpa, WPA_ROOT, WPA_SERVICE, "GetInterface",
                            g_variant_new("(s)", name), "(o)", on_leftover);
        }
    }
    if (radio->groups->len == 0)
        netif_release_all();
}

/* On an adapter with one channel, wpa_supplicant disables a network that is not on the group's. */
static bool wants_autonomous(const P2p *p2p, const Radio *radio) {
    StationState state = station_state(p2p->station);
    return p2p->setup.autonomous &&
           (radio->has_spare_channel || state == STATION_UNUSED || state == STATION_CONNECTED);
}

static bool autonomous_is_outdated(const P2p *p2p, const Radio *radio, unsigned frequency) {
    bool station_moved = p2p->channel_is_fixed && frequency != p2p_frequency(p2p);
    return station_moved || !wants_autonomous(p2p, radio) ||
           !persistent_groups_find(p2p->persistent_groups, p2p_group_credential(p2p->group)) ||
           netif_is_in_use(p2p->subnet, 24, p2p_group_interface_index(p2p->group));
}

void advertising_settle(P2p *p2p, const Radio *radio) {
    if (p2p->leftovers->len == 0 && usec_now() >= p2p->sweep_not_before)
        sweep_interfaces(p2p, radio);
    if (!p2p->persistent_groups_loaded || p2p->scanning || p2p->leftovers->len > 0)
        return;

    unsigned frequency = radio_choose_frequency(radio);
    p2p->channel_is_fixed = radio->station_frequency && !radio->has_spare_channel;
    bool occupied = p2p->admitted.text[0] || p2p->attempt.peer.text[0];
    if (p2p->group_is_autonomous && !occupied && autonomous_is_outdated(p2p, radio, frequency))
        p2p_end_group(p2p);

    bool free = !p2p->group && !p2p->autonomous_starting && p2p->attempt.way == WAY_UNSAID;
    Usec next = attempt_clean_up(p2p);
    if (free) {
        choose_subnet(p2p);
        prefer_frequency(p2p, radio, frequency);
    }
    if (free && wants_autonomous(p2p, radio) && usec_now() >= p2p->autonomous_not_before)
        start_autonomous(p2p, frequency);
    else if (free && wants_autonomous(p2p, radio))
        next = MIN(next, p2p->autonomous_not_before);
    timer_set(&p2p->review, next);

    set_reconnecting(p2p);
    listener_set_mode(p2p->listener, p2p->attempt.way == WAY_AWAIT       ? LISTEN_FOR_PEER
                                     : free && !p2p->autonomous_starting ? LISTEN_IDLE
                                                                         : LISTEN_OFF);
}

void advertising_end(P2p *p2p) {
    nm_connection_clean_up(p2p->wpa, p2p->path);
    point_device_to(p2p, &(Advertisement){0});
    change_owner_element(p2p, "VendorElemRem");
    configure(p2p, g_variant_new_parsed("{'PersistentReconnect': <false>}"));
    bus_client_set(p2p->wpa, WPA_ROOT, WPA_SERVICE, "WFDIEs", bus_new_bytes("", 0), NULL);
}
