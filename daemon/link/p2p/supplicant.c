#include "link/p2p/supplicant.h"

#include <errno.h>
#include <signal.h>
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

GVariant *supplicant_describe_group(const Credential *credential, Mac go, Mac client,
                                    char *const *psks) {
    const unsigned mode_go = 3;
    GVariant *key = strlen(credential->key) == 2 * PSK_SIZE ? hex_to_bytes(credential->key)
                                                            : g_variant_new_string(credential->key);
    GVariantBuilder fields = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);
    const char *const texts[][2] = {{"bssid", go.text},
                                    {"key_mgmt", "WPA-PSK"},
                                    {"proto", "RSN"},
                                    {"pairwise", "CCMP"},
                                    {"p2p_client_list", client.text[0] ? client.text : go.text}};
    g_variant_builder_add(&fields, "{sv}", "ssid", hex_to_bytes(credential->ssid));
    g_variant_builder_add(&fields, "{sv}", "psk", key);
    g_variant_builder_add(&fields, "{sv}", "mode",
                          g_variant_new_uint32(credential->ours ? mode_go : 0));
    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        g_variant_builder_add(&fields, "{sv}", texts[i][0], g_variant_new_string(texts[i][1]));
    /* Each time that this key comes, it adds to the list. */
    for (char *const *psk = psks; psk && *psk; psk++)
        g_variant_builder_add(&fields, "{sv}", "psk_list", g_variant_new_string(*psk));
    return g_variant_new("(a{sv})", &fields);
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
    credential_renew_key(&credential);
    return credential;
}

void credential_renew_key(Credential *credential) {
    secret_word(credential->key, PASSPHRASE_SIZE + 1);
}

/* PBKDF2 as IEEE 802.11 has it, in J.4. GLib has only the HMAC. */
void credential_derive_psk(const Credential *credential, char psk[CREDENTIAL_TEXT_SIZE]) {
    enum {
        ROUNDS = 4096,
        BLOCK_SIZE = 20,
        BLOCKS = 2
    };
    g_autoptr(GVariant) ssid = g_variant_ref_sink(hex_to_bytes(credential->ssid));
    g_autoptr(GHmac) keyed =
        g_hmac_new(G_CHECKSUM_SHA1, (const uint8_t *)credential->key, strlen(credential->key));
    uint8_t sums[BLOCKS * BLOCK_SIZE] = {0};
    for (size_t block = 0; block < BLOCKS; block++) {
        uint8_t text[MAX_SSID_SIZE + sizeof(uint32_t)];
        size_t size = g_variant_get_size(ssid);
        g_variant_store(ssid, text);
        bytes_write32(text + size, (uint32_t)block + 1);
        size += sizeof(uint32_t);
        for (unsigned round = 0; round < ROUNDS; round++) {
            g_autoptr(GHmac) hmac = g_hmac_copy(keyed);
            g_hmac_update(hmac, text, (gssize)size);
            size = BLOCK_SIZE;
            g_hmac_get_digest(hmac, text, &size);
            for (size_t i = 0; i < BLOCK_SIZE; i++)
                sums[block * BLOCK_SIZE + i] ^= text[i];
        }
    }
    write_hex(psk, sums, PSK_SIZE);
}

bool credential_equal(const Credential *a, const Credential *b) {
    return a->key[0] && a->ours == b->ours && strcmp(a->ssid, b->ssid) == 0 &&
           strcmp(a->key, b->key) == 0;
}

/* mirasink-prepare leaves a link that names the process, if that was started before our drop-in. */
bool supplicant_is_outdated(void) {
    const char *folder = g_getenv("RUNTIME_DIRECTORY");
    g_autofree char *path = folder ? g_build_filename(folder, "outdated-supplicant", NULL) : NULL;
    g_autofree char *target = path ? g_file_read_link(path, NULL) : NULL;
    unsigned process = 0;
    if (!text_to_unsigned(target, 10, G_MAXINT, &process))
        return false;
    bool runs = kill((pid_t)process, 0) == 0 || errno == EPERM;
    if (path && !runs)
        unlink(path);
    return runs;
}
