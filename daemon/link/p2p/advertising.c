#include "link/p2p/advertising.h"

#include <string.h>

#include "base/text.h"
#include "lib/discovery/mice.h"
#include "lib/discovery/wfd-ie.h"
#include "link/net/netif.h"

#define MAX_DEVICE_NAME 32

struct Advertising {
    BusClient *wpa;
    char *path, *name;
    Advertisement advertisement;
    AdvertisingCallback refused;
    void *data;
    unsigned preferred_frequency;
    bool accepts_invitations, is_paused;
};

static void must_succeed(void *data, GVariant *reply, const sd_bus_error *error) {
    const Advertising *advertising = data;
    if (error)
        advertising->refused(advertising->data,
                             FAILURE(FAILURE_SUPPLICANT_REFUSED, error->message));
}

static void configure(Advertising *advertising, GVariant *settings) {
    bus_client_set(advertising->wpa, advertising->path, WPA_P2P, "P2PDeviceConfig", settings,
                   must_succeed);
}

GVariant *advertising_wfd_subelements(const Advertising *advertising) {
    uint8_t subelements[WFD_SINK_IE_SIZE];
    wfd_ie_write_sink(subelements, advertising->advertisement.available);
    return bus_new_bytes(subelements, sizeof subelements);
}

GVariant *advertising_vendor_extensions(const Advertising *advertising) {
    const Advertisement *now = &advertising->advertisement;
    Dotted address = netif_dotted(now->lan_address);
    g_autoptr(GByteArray) bytes =
        mice_vendor_extension(now->lan_host, now->lan_address ? address.text : NULL);
    GVariant *extension = *now->lan_host ? bus_new_bytes(bytes->data, bytes->len) : NULL;
    return g_variant_new_array(G_VARIANT_TYPE_BYTESTRING, &extension, extension ? 1 : 0);
}

static void set_vendor_extensions(Advertising *advertising) {
    configure(advertising, g_variant_new_parsed("{'VendorExtension': %v}",
                                                advertising_vendor_extensions(advertising)));
}

void advertising_renew(Advertising *advertising) {
    const Advertisement *now = &advertising->advertisement;
    if (advertising->is_paused)
        return;
    configure(advertising, g_variant_new_parsed("{'DeviceName': <%s>}", advertising->name));
    /* Android uses PBC whenever it is offered. */
    const char *methods = !now->by_button ? "display physical_display"
                          : now->by_pin ? "display physical_display push_button virtual_push_button"
                                        : "push_button virtual_push_button";
    bus_client_set(advertising->wpa, advertising->path, WPA_WPS, "ConfigMethods",
                   g_variant_new_string(methods), must_succeed);
    bus_client_set(advertising->wpa, WPA_ROOT, WPA_SERVICE, "WFDIEs",
                   advertising_wfd_subelements(advertising), must_succeed);
}

bool advertising_set(Advertising *advertising, Advertisement advertisement) {
    Advertisement before = advertising->advertisement;
    bool has_new_host = strcmp(advertisement.lan_host, before.lan_host) != 0 ||
                        advertisement.lan_address != before.lan_address;
    advertising->advertisement = advertisement;
    if (has_new_host || advertisement.available != before.available ||
        advertisement.by_button != before.by_button || advertisement.by_pin != before.by_pin)
        advertising_renew(advertising);
    if (has_new_host)
        set_vendor_extensions(advertising);
    return has_new_host;
}

void advertising_prefer_frequency(Advertising *advertising, const Radio *radio,
                                  unsigned frequency) {
    if (frequency == advertising->preferred_frequency || frequency == 0)
        return;
    advertising->preferred_frequency = frequency;
    unsigned class = frequency < 5000 ? 81 : frequency < 5745 ? 115 : 124;
    unsigned channel = (frequency - (frequency < 5000 ? 2407 : 5000)) / 5;
    configure(advertising,
              g_variant_new_parsed("{'OperRegClass': <%u>, 'OperChannel': <%u>}", class, channel));
    /* Listening on the home network's own channel costs it nothing. */
    if (frequency == radio->station_frequency && (channel == 1 || channel == 6 || channel == 11))
        configure(advertising,
                  g_variant_new_parsed("{'ListenRegClass': <%u>, 'ListenChannel': <%u>}", class,
                                       channel));
}

void advertising_accept_invitations(Advertising *advertising, bool accepts) {
    if (accepts != advertising->accepts_invitations)
        configure(advertising, g_variant_new_parsed("{'PersistentReconnect': <%b>}", accepts));
    advertising->accepts_invitations = accepts;
}

bool advertising_accepts_invitations(const Advertising *advertising) {
    return advertising->accepts_invitations;
}

/* As the GO, wpa_supplicant leaves the UIBC subelement out of its Probe Responses. */
static void change_go_ie(BusClient *wpa, const char *path, bool adds) {
    uint8_t ie[WFD_EXTENDED_IE_SIZE];
    wfd_ie_write_extended(ie);
    supplicant_change_ie(wpa, path, adds, FRAME_GO_PROBE_RESPONSE, ie, sizeof ie);
}

void advertising_pause(Advertising *advertising, bool pauses) {
    if (pauses == advertising->is_paused)
        return;
    advertising->is_paused = pauses;
    change_go_ie(advertising->wpa, advertising->path, !pauses);
    advertising_renew(advertising);
}

static void remove_settings(BusClient *wpa, const char *path) {
    bus_client_set(
        wpa, path, WPA_P2P, "P2PDeviceConfig",
        g_variant_new_parsed("{'VendorExtension': <@aay []>, 'PersistentReconnect': <false>}"),
        NULL);
}

void advertising_clean_up(BusClient *wpa, const char *path) {
    remove_settings(wpa, path);
    change_go_ie(wpa, path, false);
    bus_client_set(wpa, WPA_ROOT, WPA_SERVICE, "WFDIEs", bus_new_bytes("", 0), NULL);
}

Advertising *advertising_new(sd_bus *bus, const char *path, const char *name,
                             Advertisement advertisement, AdvertisingCallback refused, void *data) {
    static const uint8_t device_type_television[] = {0x00, 0x07, 0x00, 0x50,
                                                     0xf2, 0x04, 0x00, 0x01};
    static const char *const labels[][2] = {
        {"Manufacturer", "mirasink"}, {"ModelName", "mirasink"}, {"ModelNumber", MIRASINK_VERSION}};
    Advertising *advertising = g_new(Advertising, 1);
    *advertising = (Advertising){.wpa = bus_client_new(bus, WPA_SERVICE, advertising),
                                 .path = g_strdup(path),
                                 .name = g_strdup(name),
                                 .advertisement = advertisement,
                                 .refused = refused,
                                 .data = data,
                                 .is_paused = true};
    text_truncate(advertising->name, MAX_DEVICE_NAME);
    /* An empty pool keeps addresses out of the EAPOL handshake; addressing.c says why. */
    configure(advertising,
              g_variant_new_parsed(
                  "{'PrimaryDeviceType': %v, 'IntraBss': <false>, 'NoGroupIface': <false>,"
                  " 'PersistentReconnect': <false>, 'IpAddrGo': <[byte 0, 0, 0, 0]>,"
                  " 'IpAddrMask': <[byte 0, 0, 0, 0]>, 'IpAddrStart': <[byte 0, 0, 0, 0]>,"
                  " 'IpAddrEnd': <[byte 0, 0, 0, 0]>}",
                  bus_new_bytes(device_type_television, sizeof device_type_television)));
    for (size_t i = 0; i < G_N_ELEMENTS(labels); i++)
        bus_client_set(advertising->wpa, path, WPA_INTERFACE, labels[i][0],
                       g_variant_new_string(labels[i][1]), NULL);
    /* A daemon that was killed has left its IE behind. */
    change_go_ie(advertising->wpa, path, false);
    set_vendor_extensions(advertising);
    return advertising;
}

void advertising_free(Advertising *advertising) {
    if (advertising->is_paused)
        remove_settings(advertising->wpa, advertising->path);
    else
        advertising_clean_up(advertising->wpa, advertising->path);
    bus_client_free(advertising->wpa);
    g_free(advertising->path);
    g_free(advertising->name);
    g_free(advertising);
}
