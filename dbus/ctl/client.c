/* It uses only the public bus API, so any other client can do the same. */
#include "client.h"

#include <string.h>

#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/error.h"
#include "base/text.h"
#include "base/usec.h"

static bool activate(sd_bus *bus) {
    return sd_bus_call_method(bus, "org.freedesktop.DBus", "/org/freedesktop/DBus",
                              "org.freedesktop.DBus", "StartServiceByName", NULL, NULL, "su",
                              BUS_NAME, 0) >= 0;
}

static sd_bus *open_if_served(bool system) {
    g_autoptr(sd_bus) bus = NULL;
    if ((system ? sd_bus_open_system(&bus) : sd_bus_open_user(&bus)) < 0 ||
        !(bus_has_service(bus, BUS_NAME) || (system && activate(bus))) ||
        sd_bus_match_signal(bus, NULL, BUS_NAME, NULL, BUS_PROPERTIES, "PropertiesChanged", NULL,
                            NULL) < 0)
        return NULL;
    /* polkit may then ask for a password, which takes a while. */
    if (system && isatty(STDIN_FILENO)) {
        sd_bus_set_allow_interactive_authorization(bus, true);
        sd_bus_set_method_call_timeout(bus, SECONDS(150));
    }
    return g_steal_pointer(&bus);
}

sd_bus *client_open(const char *kind, GError **error) {
    sd_bus *bus = text_is(kind, "system") ? NULL : open_if_served(false);
    if (!bus && !text_is(kind, "session"))
        bus = open_if_served(true);
    if (!bus)
        g_set_error(error, g_quark_from_static_string(SD_BUS_ERROR_SERVICE_UNKNOWN), 0,
                    "mirasinkd is not on the %s bus; start it, or run mirasinkctl doctor",
                    kind ? kind : "session or system");
    return bus;
}

const char *client_error_name(const GError *error) {
    const char *name = g_quark_to_string(error->domain);
    return strchr(name, '.') ? name : BUS_ERROR_FAILED;
}

#define call(bus, ...) bus_call_and_wait(bus, BUS_NAME, __VA_ARGS__)

sd_bus_message *client_call(sd_bus *bus, const char *interface, const char *method,
                            GVariant *arguments, GError **error) {
    return call(bus, BUS_SINK_PATH, interface, method, arguments, error);
}

bool client_set(sd_bus *bus, const char *interface, const char *property, GVariant *value,
                GError **error) {
    g_autoptr(sd_bus_message) reply =
        call(bus, BUS_SINK_PATH, BUS_PROPERTIES, "Set",
             g_variant_new("(ssv)", interface, property, value), error);
    return reply != NULL;
}

GVariant *client_get_all(sd_bus *bus, const char *path, const char *interface, GError **error) {
    g_autoptr(sd_bus_message) reply =
        call(bus, path, BUS_PROPERTIES, "GetAll", g_variant_new("(s)", interface), error);
    if (!reply)
        return NULL;
    g_autoptr(GVariant) arguments = bus_read_arguments(reply);
    if (arguments && g_variant_is_of_type(arguments, G_VARIANT_TYPE("(a{sv})")))
        return g_variant_get_child_value(arguments, 0);
    g_set_error(error, error_domain(), 0, "the answer of " BUS_NAME " makes no sense");
    return NULL;
}

GVariant *client_status(sd_bus *bus, GError **error) {
    g_autoptr(GVariant) sink = client_get_all(bus, BUS_SINK_PATH, BUS_SINK_INTERFACE, error);
    if (!sink)
        return NULL;
    const char *path = "/";
    g_variant_lookup(sink, "Session", "&o", &path);
    /* It may end between the two calls. */
    g_autoptr(GVariant) session =
        strcmp(path, "/") != 0 ? client_get_all(bus, path, BUS_SESSION_INTERFACE, NULL) : NULL;

    g_autoptr(GVariant) pairing = client_get_all(bus, BUS_SINK_PATH, BUS_PAIRING_INTERFACE, error);
    g_autoptr(GVariant) input =
        pairing ? client_get_all(bus, BUS_SINK_PATH, BUS_INPUT_INTERFACE, error) : NULL;
    if (!input)
        return NULL;

    GVariantDict status = G_VARIANT_DICT_INIT(sink);
    g_variant_dict_insert_value(&status, "Pairing", pairing);
    g_variant_dict_insert_value(&status, "Input", input);
    g_variant_dict_remove(&status, "Session");
    if (session)
        g_variant_dict_insert_value(&status, "Session", session);
    return g_variant_ref_sink(g_variant_dict_end(&status));
}

static int by_address(const void *a, const void *b) {
    const char *addresses[2] = {"", ""};
    g_variant_lookup(*(GVariant *const *)a, "Address", "&s", &addresses[0]);
    g_variant_lookup(*(GVariant *const *)b, "Address", "&s", &addresses[1]);
    return strcmp(addresses[0], addresses[1]);
}

bool client_ask_to_see_devices(sd_bus *bus, GError **error) {
    g_autoptr(sd_bus_message) reply =
        call(bus, BUS_SINK_PATH "/device", "org.freedesktop.DBus.Peer", "Ping", NULL, error);
    return reply != NULL;
}

GPtrArray *client_devices(sd_bus *bus, GError **error) {
    if (!client_ask_to_see_devices(bus, error))
        return NULL;
    g_autoptr(sd_bus_message) reply = call(bus, BUS_SINK_PATH, "org.freedesktop.DBus.ObjectManager",
                                           "GetManagedObjects", NULL, error);
    if (!reply)
        return NULL;
    GPtrArray *devices = g_ptr_array_new_with_free_func((GDestroyNotify)g_variant_unref);
    g_autoptr(GVariant) arguments = bus_read_arguments(reply);
    g_autoptr(GVariantIter) objects = NULL;
    if (arguments && g_variant_is_of_type(arguments, G_VARIANT_TYPE("(a{oa{sa{sv}}})")))
        g_variant_get(arguments, "(a{oa{sa{sv}}})", &objects);
    for (GVariant *interfaces;
         objects && g_variant_iter_loop(objects, "{&o@a{sa{sv}}}", NULL, &interfaces);) {
        GVariant *device = g_variant_lookup_value(interfaces, BUS_DEVICE_INTERFACE, NULL);
        if (device)
            g_ptr_array_add(devices, device);
    }
    g_ptr_array_sort(devices, by_address);
    return devices;
}

void client_wait(sd_bus *bus) {
    if (sd_bus_process(bus, NULL) == 0)
        sd_bus_wait(bus, SECONDS(1));
    while (sd_bus_process(bus, NULL) > 0)
        continue;
}
