#include "link/p2p/outsider.h"

#include "link/net/netif.h"
#include "link/p2p/nm-connection.h"

struct Outsider {
    BusClient *nm;
    const char *device;
    LoopCallback changed;
    void *data;
    OutsiderState state;
};

/* Without a connection the path is "/", and the answer an error. So the answers keep their order.
 */
static void on_id(void *data, GVariant *reply, const sd_bus_error *error) {
    Outsider *outsider = data;
    OutsiderState before = outsider->state;
    g_autoptr(GVariant) id = bus_unwrap(reply, "s");
    outsider->state = id && !g_str_equal(g_variant_get_string(id, NULL), NM_CONNECTION_ID)
                          ? OUTSIDER_CONNECTED
                          : OUTSIDER_NONE;
    if (outsider->state != before)
        outsider->changed(outsider->data);
}

static void on_connection(void *data, GVariant *reply, const sd_bus_error *error) {
    const Outsider *outsider = data;
    g_autoptr(GVariant) path = bus_unwrap(reply, "o");
    bus_client_get(outsider->nm, path ? g_variant_get_string(path, NULL) : "/", NM_ACTIVE, "Id",
                   on_id);
}

static void ask(void *data, const char *path, const char *member, GVariant *arguments) {
    const Outsider *outsider = data;
    bus_client_get(outsider->nm, outsider->device, NM_DEVICE, "ActiveConnection", on_connection);
}

Outsider *outsider_new(sd_bus *bus, const char *nm_device, LoopCallback changed, void *data) {
    Outsider *outsider = g_new(Outsider, 1);
    *outsider = (Outsider){bus_client_new(bus, NM_SERVICE, outsider), nm_device, changed, data,
                           nm_device ? OUTSIDER_UNKNOWN : OUTSIDER_NONE};
    if (nm_device) {
        bus_client_subscribe(outsider->nm, nm_device, NM_DEVICE, "StateChanged", ask);
        ask(outsider, NULL, NULL, NULL);
    }
    return outsider;
}

void outsider_free(Outsider *outsider) {
    bus_client_free(outsider->nm);
    g_free(outsider);
}

OutsiderState outsider_state(const Outsider *outsider) {
    return outsider->state;
}

bool outsider_has_group(Nl80211 *nl, const Radio *radio) {
    for (unsigned i = 0; i < radio->groups->len; i++) {
        const char *name = radio->groups->pdata[i];
        if (!netif_is_ours(name) && nl80211_tuning(nl, (int)if_nametoindex(name)).frequency)
            return true;
    }
    return false;
}
