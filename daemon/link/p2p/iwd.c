#include "link/p2p/iwd.h"

#define OBJECT_MANAGER "org.freedesktop.DBus.ObjectManager"
/* iwd takes its name on the bus first, and its adapters after that. */
#define STARTING_TIME SECONDS(3)

struct Iwd {
    BusClient *broker, *service;
    LoopCallback changed;
    void *data;
    bool runs;
    GVariant *objects; /* NULL until it has listed them */
    Timer timer;
};

static void on_objects(void *data, GVariant *reply, const sd_bus_error *error) {
    Iwd *iwd = data;
    g_clear_pointer(&iwd->objects, g_variant_unref);
    iwd->objects = reply && iwd->runs ? g_variant_get_child_value(reply, 0) : NULL;
    iwd->changed(iwd->data);
}

static void ask_for_objects(void *data) {
    const Iwd *iwd = data;
    bus_client_call(iwd->service, "/", OBJECT_MANAGER, "GetManagedObjects", NULL, "(a{oa{sa{sv}}})",
                    on_objects);
}

static void on_owner(void *data, GVariant *reply, const sd_bus_error *error) {
    Iwd *iwd = data;
    bool ran = iwd->runs;
    iwd->runs = reply != NULL;
    g_clear_pointer(&iwd->objects, g_variant_unref);
    timer_set(&iwd->timer, iwd->runs ? usec_now() + STARTING_TIME : USEC_NEVER);
    if (ran || iwd->runs)
        iwd->changed(iwd->data);
}

/* Asked of the bus, since a call to iwd itself could start it. */
static void ask_for_owner(void *data, const char *path, const char *member, GVariant *arguments) {
    const Iwd *iwd = data;
    bus_client_call(iwd->broker, BUS_BROKER_PATH, BUS_BROKER, "GetNameOwner",
                    g_variant_new("(s)", IWD_SERVICE), NULL, on_owner);
}

/* Each network that it finds is an object too. */
static void on_object_added(void *data, const char *path, const char *member, GVariant *arguments) {
    Iwd *iwd = data;
    if (!iwd->objects || !g_variant_is_of_type(arguments, G_VARIANT_TYPE("(oa{sa{sv}})")))
        return;
    g_autoptr(GVariant) interfaces = g_variant_get_child_value(arguments, 1);
    g_autoptr(GVariant) adapter = g_variant_lookup_value(interfaces, IWD_SERVICE ".Adapter", NULL);
    if (adapter)
        ask_for_objects(iwd);
}

Iwd *iwd_new(sd_bus *bus, LoopCallback changed, void *data) {
    Iwd *iwd = g_new(Iwd, 1);
    *iwd = (Iwd){.broker = bus_client_new(bus, BUS_BROKER, iwd),
                 .service = bus_client_new(bus, IWD_SERVICE, iwd),
                 .changed = changed,
                 .data = data};
    timer_init(&iwd->timer, ask_for_objects, iwd);
    bus_client_watch_owner(iwd->service, ask_for_owner);
    bus_client_subscribe(iwd->service, "/", OBJECT_MANAGER, "InterfacesAdded", on_object_added);
    ask_for_owner(iwd, NULL, NULL, NULL);
    return iwd;
}

void iwd_free(Iwd *iwd) {
    bus_client_free(iwd->broker);
    bus_client_free(iwd->service);
    g_clear_pointer(&iwd->objects, g_variant_unref);
    timer_deinit(&iwd->timer);
    g_free(iwd);
}

bool iwd_has_radio(const Iwd *iwd, unsigned radio) {
    g_autofree char *path = g_strdup_printf("/net/connman/iwd/%u", radio);
    g_autoptr(GVariant) adapter =
        iwd->objects ? g_variant_lookup_value(iwd->objects, path, NULL) : NULL;
    return iwd->runs && (adapter || !iwd->objects);
}
