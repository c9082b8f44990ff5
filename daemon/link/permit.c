/* The connection has no IP method. NetworkManager's own for a group owner is "shared", which turns
 * on forwarding and masquerades the phone into the home network. */
#include "link/permit.h"

enum {
    NM_STATE_CONFIG = 50,
    NM_STATE_ACTIVATED = 100,
};

struct Permit {
    BusClient *nm;
    char *device;
    const PermitCallbacks *callbacks;
    void *data;
    bool accepted, granted, adopted;
};

static void on_state(void *data, GVariant *reply, const sd_bus_error *error) {
    Permit *permit = data;
    guint32 state = 0;
    bus_lookup(reply, "State", "u", &state);
    if (state > NM_STATE_ACTIVATED || (permit->granted && state < NM_STATE_CONFIG)) {
        permit->callbacks->lost(permit->data, "NetworkManager gave the connection up; see its log");
    } else if (state >= NM_STATE_CONFIG && !permit->granted) {
        permit->granted = true;
        permit->callbacks->granted(permit->data);
    } else if (state == NM_STATE_ACTIVATED && !permit->adopted) {
        permit->adopted = true;
        permit->callbacks->adopted(permit->data);
    }
}

/* It announces a state before acting on it, but has acted by the time that it answers a call. */
static void on_state_changed(void *data, const char *path, const char *member,
                             GVariant *arguments) {
    Permit *permit = data;
    if (permit->accepted)
        bus_client_get_all(permit->nm, permit->device, NM_DEVICE, on_state);
}

static void on_accepted(void *data, GVariant *reply, const sd_bus_error *error) {
    Permit *permit = data;
    if (error) {
        g_autofree char *cause = g_strconcat("NetworkManager refused: ", error->message, NULL);
        permit->callbacks->lost(permit->data, cause);
        return;
    }
    permit->accepted = true;
    on_state_changed(permit, NULL, NULL, NULL);
}

Permit *permit_new(sd_bus *bus, const char *device, Mac peer, GVariant *elements,
                   const PermitCallbacks *callbacks, void *data) {
    Permit *permit = g_new(Permit, 1);
    *permit = (Permit){bus_client_new(bus, NM_SERVICE, permit), g_strdup(device), callbacks, data};
    bus_client_subscribe(permit->nm, device, NM_DEVICE, "StateChanged", on_state_changed);
    /* It is never saved, and it ends if we die. */
    bus_client_call(
        permit->nm, NM_ROOT, NM_SERVICE, "AddAndActivateConnection2",
        g_variant_new_parsed(
            "({'connection': {'id': <'mirasink'>, 'type': <'wifi-p2p'>, 'autoconnect': <false>},"
            "  'wifi-p2p': {'peer': <%s>, 'wfd-ies': %v},"
            "  'ipv4': {'method': <'disabled'>}, 'ipv6': {'method': <'disabled'>}},"
            " %o, objectpath '/', {'persist': <'volatile'>, 'bind-activation': <'dbus-client'>})",
            peer.text, elements, device),
        NULL, on_accepted);
    return permit;
}

void permit_free(Permit *permit) {
    bus_client_call(permit->nm, permit->device, NM_DEVICE, "Disconnect", NULL, NULL, NULL);
    bus_client_free(permit->nm);
    g_free(permit->device);
    g_free(permit);
}
