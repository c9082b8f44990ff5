/* The connection has no IP method. NetworkManager's own for a GO is "shared", which turns on
 * forwarding and masquerades the phone into the home network.
 *
 * As it activates, NetworkManager starts a negotiation by PBC for a group that is not persistent.
 * That would fail a peer that has typed a PIN, and let one in that has not. It cannot be turned
 * off, so its frames are kept from leaving: we pad them with vendor IEs beyond the 2304 bytes that
 * nl80211 takes. That holds for every driver, and for however long our next step takes. */
#include "link/p2p/nm-connection.h"

#include <string.h>

#include "link/p2p/supplicant.h"

#define PADDING_IES 9
#define IE_SIZE 257

struct NmConnection {
    BusClient *nm, *wpa;
    char *device, *supplicant_path;
    char *last_group_path; /* NULL once that group is gone */
    GVariant *request;
    char *active_path;                      /* NULL until NetworkManager has accepted the request */
    const NmConnectionCallbacks *callbacks; /* NULL after nm_connection_free */
    void *data;
    bool will_negotiate;
    bool is_asking, is_padding, is_configuring, is_ready, is_adopted;
};

static void change_padding(BusClient *wpa, const char *path, bool adds) {
    /* A vendor IE of the greatest length, under a locally administered OUI. */
    static const uint8_t header[] = {0xdd, IE_SIZE - 2, 0x02, 0x4d, 0x53, 0xff};
    uint8_t padding[PADDING_IES][IE_SIZE] = {0};
    for (size_t i = 0; i < PADDING_IES; i++)
        memcpy(padding[i], header, sizeof header);
    supplicant_change_ie(wpa, path, adds, FRAMES_GO_NEGOTIATION, padding, sizeof padding);
}

void nm_connection_clean_up(BusClient *wpa, const char *supplicant_path) {
    change_padding(wpa, supplicant_path, false);
}

void nm_connection_allow_negotiation(NmConnection *connection) {
    if (connection->is_padding)
        nm_connection_clean_up(connection->wpa, connection->supplicant_path);
    connection->is_padding = false;
}

static void destroy(void *data, GVariant *reply, const sd_bus_error *error) {
    NmConnection *connection = data;
    nm_connection_allow_negotiation(connection);
    bus_client_free(connection->nm);
    bus_client_free(connection->wpa);
    g_free(connection->device);
    g_free(connection->supplicant_path);
    g_free(connection->last_group_path);
    g_variant_unref(connection->request);
    g_free(connection->active_path);
    g_free(connection);
}

/* The padding stays until NetworkManager can no longer start its negotiation. */
static void deactivate(NmConnection *connection) {
    bool waits = connection->active_path && connection->is_padding;
    if (connection->active_path)
        bus_client_call(connection->nm, NM_ROOT, NM_SERVICE, "DeactivateConnection",
                        g_variant_new("(o)", connection->active_path), NULL,
                        waits ? destroy : NULL);
    if (!waits)
        destroy(connection, NULL, NULL);
}

static void become_ready(NmConnection *connection) {
    connection->is_ready = true;
    connection->callbacks->ready(connection->data);
}

static void on_scanning(void *data, GVariant *reply, const sd_bus_error *error) {
    NmConnection *connection = data;
    g_autoptr(GVariant) scanning = bus_unwrap(reply, "b");
    if (connection->callbacks && !connection->is_ready &&
        !(scanning && g_variant_get_boolean(scanning)))
        become_ready(connection);
}

/* Behind a scan, NetworkManager's frame waits in wpa_supplicant's queue, where Cancel does not
 * reach it. Our own request would use up all its tries against that one, so the scan must end
 * first. */
static void check_for_scan(void *data, const char *path, const char *member, GVariant *arguments) {
    NmConnection *connection = data;
    if (connection->is_configuring && !connection->is_ready)
        bus_client_get(connection->wpa, connection->supplicant_path, WPA_INTERFACE, "Scanning",
                       on_scanning);
}

static void ask_for_state(NmConnection *connection);

static void on_device(void *data, GVariant *reply, const sd_bus_error *error) {
    NmConnection *connection = data;
    guint32 state = 0;
    const char *active = "";
    bus_lookup(reply, "State", "u", &state);
    bus_lookup(reply, "ActiveConnection", "&o", &active);
    /* An earlier connection may still be on its way out. */
    if (!connection->callbacks || strcmp(active, connection->active_path) != 0 ||
        state > NM_STATE_ACTIVATED)
        return;
    if (state >= NM_STATE_CONFIG && !connection->is_configuring) {
        connection->is_configuring = true;
        ask_for_state(connection);
        if (connection->will_negotiate)
            check_for_scan(connection, NULL, NULL, NULL);
        else
            become_ready(connection);
    } else if (state == NM_STATE_ACTIVATED && !connection->is_adopted) {
        connection->is_adopted = true;
        connection->callbacks->adopted(connection->data);
    }
}

static void on_active(void *data, GVariant *reply, const sd_bus_error *error) {
    const guint32 deactivating = 3;
    NmConnection *connection = data;
    g_autoptr(GVariant) state = bus_unwrap(reply, "u");
    if (connection->callbacks && (!state || g_variant_get_uint32(state) >= deactivating))
        connection->callbacks->lost(connection->data, FAILURE(FAILURE_NM_GAVE_UP));
}

/* NetworkManager announces a state before acting on it, but has acted by the time that it answers a
 * call. */
static void ask_for_state(NmConnection *connection) {
    bus_client_get(connection->nm, connection->active_path, NM_ACTIVE, "State", on_active);
    bus_client_get_all(connection->nm, connection->device, NM_DEVICE, on_device);
}

static void on_state_changed(void *data, const char *path, const char *member,
                             GVariant *arguments) {
    NmConnection *connection = data;
    if (connection->active_path &&
        (strcmp(path, connection->device) == 0 || strcmp(path, connection->active_path) == 0))
        ask_for_state(connection);
}

static void on_accepted(void *data, GVariant *reply, const sd_bus_error *error) {
    NmConnection *connection = data;
    connection->is_asking = false;
    if (reply)
        g_variant_get_child(reply, 1, "o", &connection->active_path);
    if (!connection->callbacks) {
        deactivate(connection);
    } else if (reply) {
        ask_for_state(connection);
    } else {
        connection->callbacks->lost(connection->data, FAILURE(FAILURE_NM_REFUSED, error->message));
    }
}

static void activate(NmConnection *connection) {
    g_clear_pointer(&connection->last_group_path, g_free);
    connection->is_asking = connection->is_padding = true;
    /* The bus hands these to wpa_supplicant before NetworkManager hears of the connection. */
    change_padding(connection->wpa, connection->supplicant_path, true);
    bus_client_call(connection->nm, NM_ROOT, NM_SERVICE, "AddAndActivateConnection2",
                    connection->request, "(ooa{sv})", on_accepted);
}

static void on_last_group(void *data, GVariant *reply, const sd_bus_error *error) {
    NmConnection *connection = data;
    if (error && connection->last_group_path)
        activate(connection);
}

/* NetworkManager would take the end of the last group for the end of the new connection. */
static void check_for_last_group(void *data, const char *path, const char *member,
                                 GVariant *arguments) {
    NmConnection *connection = data;
    if (connection->last_group_path)
        bus_client_get(connection->wpa, connection->last_group_path, WPA_INTERFACE, "Ifname",
                       on_last_group);
}

NmConnection *nm_connection_new(const NmConnectionSetup *setup,
                                const NmConnectionCallbacks *callbacks, void *data) {
    /* The connection is never saved, and it ends if we die. The zone is for firewalld. */
    GVariant *request = g_variant_new_parsed(
        "({'connection': {'id': <%s>, 'type': <'wifi-p2p'>, 'autoconnect': <false>,"
        "                'zone': <'mirasink'>},"
        "  'wifi-p2p': {'peer': <%s>, 'wfd-ies': %v},"
        "  'ipv4': {'method': <'disabled'>}, 'ipv6': {'method': <'disabled'>}},"
        " %o, objectpath '/', {'persist': <'volatile'>, 'bind-activation': <'dbus-client'>})",
        NM_CONNECTION_ID, setup->peer.text, setup->subelements, setup->device);
    NmConnection *connection = g_new(NmConnection, 1);
    *connection = (NmConnection){.nm = bus_client_new(setup->bus, NM_SERVICE, connection),
                                 .wpa = bus_client_new(setup->bus, WPA_SERVICE, connection),
                                 .device = g_strdup(setup->device),
                                 .supplicant_path = g_strdup(setup->supplicant_path),
                                 .last_group_path = g_strdup(setup->last_group_path),
                                 .request = g_variant_ref_sink(request),
                                 .callbacks = callbacks,
                                 .data = data,
                                 .will_negotiate = setup->will_negotiate};
    bus_client_subscribe(connection->nm, NULL, NULL, "StateChanged", on_state_changed);
    bus_client_subscribe(connection->wpa, WPA_ROOT, WPA_SERVICE, "InterfaceRemoved",
                         check_for_last_group);
    bus_client_subscribe(connection->wpa, setup->supplicant_path, WPA_INTERFACE, "ScanDone",
                         check_for_scan);
    if (connection->last_group_path)
        check_for_last_group(connection, NULL, NULL, NULL);
    else
        activate(connection);
    return connection;
}

void nm_connection_free(NmConnection *connection) {
    connection->callbacks = NULL;
    /* Until NetworkManager has answered, there is nothing that it would let us end. */
    if (!connection->is_asking)
        deactivate(connection);
}

bool nm_connection_is_adopted(const NmConnection *connection) {
    return connection->is_adopted;
}
