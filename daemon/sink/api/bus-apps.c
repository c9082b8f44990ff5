#include "sink/api/bus-apps.h"

#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "sink/api/bus-object.h"

struct BusApps {
    Admission *admission;
    BusObject *object;
    sd_bus_message *call;
};

static void on_answer(void *data, const Failure *failure) {
    BusApps *bus = data;
    g_autoptr(sd_bus_message) call = g_steal_pointer(&bus->call);
    bus_reply_outcome(call, BUS_ERROR_FAILED, failure);
}

static int on_start(sd_bus_message *call, void *object, sd_bus_error *bus_error) {
    BusApps *bus = ((BusObject *)object)->owner;
    Failure failure = relaunch_ask(bus->admission->relaunch, on_answer, bus);
    if (failure.code)
        return bus_reply_failure(call, BUS_ERROR_WRONG_STATE, &failure);
    bus->call = sd_bus_message_ref(call);
    return 1;
}

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD("Start", "", "", on_start, 0),
    BUS_PRIVATE_PROPERTY("Waiting", "s"),
    BUS_PRIVATE_PROPERTY("Peers", "aa{sv}"),
    SD_BUS_VTABLE_END,
};

static GVariant *describe_peer(const AppPeer *peer) {
    const AppIe *ie = peer->has_ie ? &peer->ie : &(AppIe){.role = UINT8_MAX};
    return g_variant_new_parsed("{'Address': <%s>, 'Name': <%s>, 'Application': <%s>, 'Role': "
                                "<%s>, 'Protocol': <%s>, 'Port': <%u>, 'Capabilities': <%u>}",
                                peer->peer.address.text, peer->peer.name, ie->name,
                                ie->role == APP_SOURCE ? "source"
                                : ie->role == APP_SINK ? "sink"
                                                       : "",
                                ie->protocol == APP_RTSP ? "rtsp" : "", (unsigned)ie->port,
                                (unsigned)ie->capabilities);
}

static GVariant *properties(const Admission *admission) {
    const GArray *peers =
        admission_link(admission) ? p2p_app_peers(admission_link(admission)) : NULL;
    GVariantBuilder rows = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));
    for (unsigned i = 0; peers && i < peers->len; i++)
        g_variant_builder_add_value(&rows, describe_peer(&g_array_index(peers, AppPeer, i)));
    return g_variant_new_parsed("{'Waiting': <%s>, 'Peers': %v}",
                                admission->linger_until ? admission->admitted.peer.address.text
                                                        : "",
                                g_variant_builder_end(&rows));
}

BusApps *bus_apps_new(const BusConnection *connection, Admission *admission) {
    BusApps *bus = g_new(BusApps, 1);
    *bus = (BusApps){.admission = admission};
    bus->object = bus_object_new(connection, BUS_SINK_PATH, BUS_APP_START_INTERFACE, vtable,
                                 properties(admission), bus);
    return bus;
}

void bus_apps_free(BusApps *bus) {
    relaunch_forget_request(bus->admission->relaunch);
    sd_bus_message_unref(bus->call);
    bus_object_free(bus->object);
    g_free(bus);
}

void bus_apps_update(BusApps *bus) {
    bus_object_update(bus->object, properties(bus->admission));
}
