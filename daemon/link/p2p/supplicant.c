#include "link/p2p/supplicant.h"

#include <string.h>

#include "base/bytes.h"
#include "base/secret.h"
#include "base/text.h"
#include "lib/discovery/wfd-ie.h"

#define MAX_SSID_SIZE 32
#define PSK_SIZE 32
#define PASSPHRASE_SIZE 32

void supplicant_change_ie(BusClient *wpa, const char *path, bool adds, unsigned frames,
                          const void *ies, size_t size) {
    for (int frame = 0; frames >> frame; frame++)
        if (frames >> frame & 1)
            bus_client_call(wpa, path, WPA_INTERFACE, adds ? "VendorElemAdd" : "VendorElemRem",
                            g_variant_new("(i@ay)", frame, bus_new_bytes(ies, size)), NULL, NULL);
}

char *supplicant_peer_path(const char *interface_path, Mac address) {
    return g_strconcat(interface_path, "/Peers/", mac_compact(address).text, NULL);
}

bool supplicant_read_peer_path(GVariant *arguments, Mac *address) {
    if (!g_str_has_prefix(g_variant_get_type_string(arguments), "(o"))
        return false;
    const char *path = NULL;
    g_variant_get_child(arguments, 0, "&o", &path);
    return mac_parse(strrchr(path, '/') + 1, address);
}

/* Never GetAll: wpa_supplicant 2.10 aborts if it is asked for the Groups of a peer in a P2P group
 * that is still forming. */
void supplicant_get_peer(BusClient *wpa, const char *path, ReplyCallback callback) {
    static const char *const properties[] = {"DeviceName", "PrimaryDeviceType", "IEs",
                                             "VSIE",       "DeviceAddress",     NULL};
    bus_client_get_some(wpa, path, WPA_SERVICE ".Peer", properties, callback);
}

uint16_t supplicant_read_peer(GVariant *properties, Peer *peer) {
    const char *name = "";
    bus_lookup(properties, "DeviceName", "&s", &name);
    g_autofree char *clean = text_clean(name, sizeof peer->name - sizeof "…");
    g_strlcpy(peer->name, clean, sizeof peer->name);
    size_t size = 0;
    const uint8_t *type = bus_lookup_bytes(properties, "PrimaryDeviceType", &size);
    peer->category = size >= 2 ? bytes_read16(type) : DEVICE_UNKNOWN;
    const uint8_t *ies = bus_lookup_bytes(properties, "IEs", &size);
    return wfd_ie_rtsp_port(ies, size);
}

static void write_hex(char *text, const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++)
        g_snprintf(text + 2 * i, 3, "%02x", bytes[i]);
}

static GVariant *hex_to_bytes(const char *text) {
    uint8_t bytes[MAX_SSID_SIZE];
    size_t size = MIN(strlen(text) / 2, sizeof bytes);
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)((g_ascii_xdigit_value(text[2 * i]) & 15) << 4 |
                             (g_ascii_xdigit_value(text[2 * i + 1]) & 15));
    return bus_new_bytes(bytes, size);
}

void supplicant_read_secret(GVariant *reply, char text[CREDENTIAL_TEXT_SIZE]) {
    g_autoptr(GVariant) string = bus_unwrap(reply, "s");
    g_autoptr(GVariant) array = bus_unwrap(reply, "ay");
    size_t size = 0;
    const uint8_t *bytes = array ? g_variant_get_fixed_array(array, &size, 1) : NULL;
    g_strlcpy(text, string ? g_variant_get_string(string, NULL) : "", CREDENTIAL_TEXT_SIZE);
    write_hex(text, bytes, MIN(size, CREDENTIAL_TEXT_SIZE / 2));
}

GVariant *supplicant_describe_group(const Credential *credential, Mac go, Mac client) {
    const unsigned mode_go = 3;
    GVariant *key = strlen(credential->key) == 2 * PSK_SIZE ? hex_to_bytes(credential->key)
                                                            : g_variant_new_string(credential->key);
    return g_variant_new_parsed(
        "({'ssid': %v, 'psk': %v, 'bssid': <%s>, 'mode': <%u>, 'key_mgmt': <'WPA-PSK'>,"
        " 'proto': <'RSN'>, 'pairwise': <'CCMP'>, 'p2p_client_list': <%s>},)",
        hex_to_bytes(credential->ssid), key, go.text, credential->ours ? mode_go : 0,
        client.text[0] ? client.text : go.text);
}

GVariant *supplicant_describe_placeholder(const Credential *credential) {
    const unsigned mode_ad_hoc = 1;
    return g_variant_new_parsed("({'ssid': %v, 'mode': <%u>},)", hex_to_bytes(credential->ssid),
                                mode_ad_hoc);
}

bool supplicant_group_names(GVariant *properties, Mac peer) {
    g_autoptr(GVariant) fields = NULL;
    const char *go = "";
    const char *clients = "";
    if (!peer.text[0] || !bus_lookup(properties, "Properties", "@a{sv}", &fields))
        return false;
    g_variant_lookup(fields, "bssid", "&s", &go);
    g_variant_lookup(fields, "p2p_client_list", "&s", &clients);
    return strstr(go, peer.text) || strstr(clients, peer.text);
}

bool supplicant_is_group(GVariant *properties, const Credential *credential) {
    g_autoptr(GVariant) fields = NULL;
    const char *ssid = "";
    if (!bus_lookup(properties, "Properties", "@a{sv}", &fields) ||
        !g_variant_lookup(fields, "ssid", "&s", &ssid))
        return false;
    /* It is in quotes if it is printable, else in hex. */
    size_t size = strlen(ssid);
    char hex[2 * MAX_SSID_SIZE + 1] = "";
    if (ssid[0] == '"' && size >= 2)
        write_hex(hex, (const uint8_t *)ssid + 1, MIN(size - 2, MAX_SSID_SIZE));
    return text_is(ssid[0] == '"' ? hex : ssid, credential->ssid);
}

Credential credential_generate(const char *sink_name) {
    char letters[3];
    char serial[5];
    secret_word(letters, sizeof letters);
    secret_word(serial, sizeof serial);
    /* The SSID must differ from every earlier one, or a phone would try its old credential for
     * ever. */
    g_autofree char *front = g_strdup_printf("DIRECT-%s-%s", letters, sink_name);
    text_truncate(front, MAX_SSID_SIZE - sizeof serial);
    g_autofree char *ssid = g_strconcat(front, "-", serial, NULL);

    Credential credential = {.ours = true};
    write_hex(credential.ssid, (const uint8_t *)ssid, strlen(ssid));
    secret_word(credential.key, PASSPHRASE_SIZE + 1);
    return credential;
}

bool credential_equal(const Credential *a, const Credential *b) {
    return a->key[0] && a->ours == b->ours && strcmp(a->ssid, b->ssid) == 0 &&
           strcmp(a->key, b->key) == 0;
}
