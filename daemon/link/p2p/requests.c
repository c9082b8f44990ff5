#include "link/p2p/requests.h"

#include <string.h>

#include "base/loop.h"
#include "base/text.h"
#include "link/p2p/control.h"

#define MAX_REQUESTS 8
#define STATUS_REJECTED_BY_USER 11
/* Android gives a request up after this long. */
#define REQUEST_LIFE SECONDS(30)

/* WPS's Device Password IDs. */
enum {
    PASSWORD_PUSH_BUTTON = 4,
    PASSWORD_REGISTRAR_SPECIFIED = 5,
};

typedef struct {
    Request request;
    Usec time;
} Entry;

struct Requests {
    BusClient *wpa;
    char *path;
    const LinkCallbacks *callbacks;
    void *data;
    Control *events;
    Entry entries[MAX_REQUESTS];
    GArray *lookups; /* of Request, oldest first */
};

static bool read_negotiation(Request *request, GVariant *arguments) {
    guint16 password = 0;
    if (!g_str_has_prefix(g_variant_get_type_string(arguments), "(oq"))
        return false;
    g_variant_get_child(arguments, 1, "q", &password);
    request->way = WAY_NEGOTIATE;
    request->method = password == PASSWORD_PUSH_BUTTON           ? PAIRING_BUTTON
                      : password == PASSWORD_REGISTRAR_SPECIFIED ? PAIRING_THEIR_PIN
                                                                 : PAIRING_PIN;
    return true;
}

static bool read_invitation(Request *request, GVariant *arguments) {
    size_t size = 0;
    const uint8_t *sender = bus_lookup_bytes(arguments, "sa", &size);
    if (size == MAC_SIZE)
        *request = (Request){mac_from_bytes(sender), PAIRING_BUTTON, WAY_JOIN_THEIRS};
    return size == MAC_SIZE;
}

bool request_from_signal(Request *request, const char *member, GVariant *arguments) {
    static const char *const provision_discovery[] = {
        [PAIRING_BUTTON] = "ProvisionDiscoveryPBCRequest",
        [PAIRING_PIN] = "ProvisionDiscoveryRequestDisplayPin",
        [PAIRING_THEIR_PIN] = "ProvisionDiscoveryRequestEnterPin"};
    *request = (Request){0};
    if (strcmp(member, "InvitationReceived") == 0)
        return read_invitation(request, arguments);
    if (!supplicant_read_peer_path(arguments, &request->peer))
        return false;
    for (; request->method < G_N_ELEMENTS(provision_discovery); request->method++)
        if (strcmp(member, provision_discovery[request->method]) == 0)
            return true;
    return strcmp(member, "GONegotiationRequest") == 0 && read_negotiation(request, arguments);
}

/* The peer's own entry, or else the oldest. */
static Entry *entry_for(Requests *requests, Mac peer) {
    Entry *oldest = requests->entries;
    for (Entry *each = requests->entries; each < requests->entries + MAX_REQUESTS; each++) {
        if (mac_equal(each->request.peer, peer))
            return each;
        oldest = each->time < oldest->time ? each : oldest;
    }
    return oldest;
}

static void on_peer(void *data, GVariant *reply, const sd_bus_error *error) {
    Requests *requests = data;
    Request request = g_array_index(requests->lookups, Request, 0);
    g_array_remove_index(requests->lookups, 0);
    Peer peer = {.address = request.peer};
    supplicant_read_peer(reply, &peer);
    requests->callbacks->asks(requests->data, &peer, request.method);
}

void requests_add(Requests *requests, const Request *request) {
    *entry_for(requests, request->peer) = (Entry){*request, usec_now()};
    if (requests->lookups->len < MAX_REQUESTS) {
        g_autofree char *path = supplicant_peer_path(requests->path, request->peer);
        g_array_append_vals(requests->lookups, request, 1);
        supplicant_get_peer(requests->wpa, path, on_peer);
    }
}

Way requests_take(Requests *requests, Mac peer, PairingMethod method) {
    Entry *entry = entry_for(requests, peer);
    Request request = entry->request;
    if (!mac_equal(request.peer, peer))
        return WAY_UNSAID;
    *entry = (Entry){0};
    return request.method == method ? request.way : WAY_UNSAID;
}

Usec requests_expiry(const Requests *requests) {
    Usec expiry = 0;
    for (size_t i = 0; i < MAX_REQUESTS; i++)
        if (requests->entries[i].time)
            expiry = MAX(expiry, requests->entries[i].time + REQUEST_LIFE);
    return expiry;
}

/* Since 2022, Android gives up by a Provision Discovery Request with a status. wpa_supplicant takes
 * that for the end of a P2PS provisioning, of which it does not tell the bus. */
static void on_event(void *data, const char *text) {
    const Requests *requests = data;
    const char *details = control_read_event(text, "P2PS-PROV-DONE ");
    g_auto(GStrv) words = text_split(details ? details : "", " ");
    Mac peer;
    if (g_strv_length(words) >= 2 && mac_parse(words[0], &peer) &&
        text_is(words[1], "status=" G_STRINGIFY(STATUS_REJECTED_BY_USER)))
        requests->callbacks->gives_up(requests->data, peer);
}

Requests *requests_new(sd_bus *bus, const char *path, const LinkCallbacks *callbacks, void *data) {
    Requests *requests = g_new(Requests, 1);
    *requests = (Requests){.wpa = bus_client_new(bus, WPA_SERVICE, requests),
                           .path = g_strdup(path),
                           .callbacks = callbacks,
                           .data = data,
                           .events = control_new(bus, path, "ATTACH", on_event, requests),
                           .lookups = g_array_new(FALSE, FALSE, sizeof(Request))};
    return requests;
}

void requests_free(Requests *requests) {
    control_free(requests->events);
    bus_client_free(requests->wpa);
    g_array_unref(requests->lookups);
    g_free(requests->path);
    g_free(requests);
}
