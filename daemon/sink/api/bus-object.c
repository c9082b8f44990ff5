#include "sink/api/bus-object.h"

#include <errno.h>
#include <string.h>

#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/bus-variant.h"

#define OBJECT_MANAGER "org.freedesktop.DBus.ObjectManager"

/* `client` is NULL for a broadcast. */
static bool may_see(const BusObject *object, const char *client) {
    const BusGuard *guard = object->connection->guard;
    return !guard || (client && bus_guard_may_see_devices(guard, client));
}

int bus_object_get(sd_bus *bus, const char *path, const char *interface, const char *property,
                   sd_bus_message *reply, void *data, sd_bus_error *error) {
    const BusObject *object = data;
    g_autoptr(GVariant) value = g_variant_lookup_value(object->properties, property, NULL);
    return value ? bus_append_variant(reply, value) : -ENOENT;
}

int bus_object_get_private(sd_bus *bus, const char *path, const char *interface,
                           const char *property, sd_bus_message *reply, void *data,
                           sd_bus_error *error) {
    const BusObject *object = data;
    if (may_see(object, sd_bus_message_get_destination(reply)))
        return bus_object_get(bus, path, interface, property, reply, data, error);
    g_autoptr(GVariant) value = g_variant_lookup_value(object->properties, property, NULL);
    if (!value)
        return -ENOENT;
    return g_variant_is_container(value)
               ? sd_bus_message_append(reply, g_variant_get_type_string(value), 0)
               : sd_bus_message_append(reply, "s", "");
}

/* Whether a broadcast must leave the property out. */
static bool is_withheld(const BusObject *object, const char *property) {
    if (!object->connection->guard)
        return false;
    for (const sd_bus_vtable *row = object->vtable; row->type != _SD_BUS_VTABLE_END; row++)
        if (row->type == _SD_BUS_VTABLE_PROPERTY && strcmp(row->x.property.member, property) == 0)
            return object->is_private || row->x.property.get == bus_object_get_private;
    return object->is_private;
}

/* Takes the floating dictionary, and sends nothing if it is empty. */
static void announce_privately(const BusObject *object, GVariant *changes) {
    g_autoptr(GVariant) owned = g_variant_ref_sink(changes);
    if (g_variant_n_children(owned) > 0)
        bus_guard_emit_privately(object->connection->guard, object->path, BUS_PROPERTIES,
                                 "PropertiesChanged",
                                 g_variant_new("(s@a{sv}as)", object->interface, owned, NULL));
}

/* `before` is NULL for a new object. */
static void announce_changes(const BusObject *object, GVariant *before) {
    g_autoptr(GPtrArray) names = g_ptr_array_new_null_terminated(0, g_free, TRUE);
    GVariantBuilder withheld = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);
    GVariantIter iterator;
    char *name = NULL;
    GVariant *value = NULL;
    g_variant_iter_init(&iterator, object->properties);
    while (g_variant_iter_loop(&iterator, "{sv}", &name, &value)) {
        g_autoptr(GVariant) old = before ? g_variant_lookup_value(before, name, NULL) : NULL;
        if (old && g_variant_equal(old, value))
            continue;
        if (is_withheld(object, name))
            g_variant_builder_add(&withheld, "{sv}", name, value);
        else if (before)
            g_ptr_array_add(names, g_strdup(name));
    }
    /* These go first, so that a client knows who is asking by the time it sees the stage. */
    announce_privately(object, g_variant_builder_end(&withheld));
    if (names->len > 0)
        sd_bus_emit_properties_changed_strv(object->connection->bus, object->path,
                                            object->interface, (char **)names->pdata);
}

static BusObject *make(const BusConnection *connection, const char *path, const char *interface,
                       const sd_bus_vtable *vtable, GVariant *properties, void *owner) {
    BusObject *object = g_new(BusObject, 1);
    *object = (BusObject){.owner = owner,
                          .path = g_strdup(path),
                          .interface = interface,
                          .properties = g_variant_ref_sink(properties),
                          .connection = connection,
                          .vtable = vtable};
    return object;
}

BusObject *bus_object_new(const BusConnection *connection, const char *path, const char *interface,
                          const sd_bus_vtable *vtable, GVariant *properties, void *owner) {
    BusObject *object = make(connection, path, interface, vtable, properties, owner);
    sd_bus *bus = connection->bus;
    if (sd_bus_add_object_vtable(bus, &object->slot, path, interface, vtable, object) >= 0) {
        sd_bus_emit_object_added(bus, path);
        announce_changes(object, NULL);
    }
    return object;
}

static int find_for_caller(sd_bus *bus, const char *path, const char *interface, void *data,
                           void **found, sd_bus_error *error) {
    const BusObject *object = data;
    sd_bus_message *call = sd_bus_get_current_message(bus);
    *found = data;
    return strcmp(path, object->path) == 0 && call &&
           may_see(object, sd_bus_message_get_sender(call));
}

BusObject *bus_object_new_private(const BusConnection *connection, const char *path,
                                  const char *interface, const sd_bus_vtable *vtable,
                                  GVariant *properties, void *owner) {
    if (!connection->guard)
        return bus_object_new(connection, path, interface, vtable, properties, owner);
    BusObject *object = make(connection, path, interface, vtable, properties, owner);
    object->is_private = true;
    /* Only a fallback is asked whether it exists, also by GetManagedObjects. */
    if (sd_bus_add_fallback_vtable(connection->bus, &object->slot, path, interface, vtable,
                                   find_for_caller, object) >= 0)
        bus_guard_emit_privately(
            connection->guard, BUS_SINK_PATH, OBJECT_MANAGER, "InterfacesAdded",
            g_variant_new_parsed("(%o, {%s: %@a{sv}})", path, interface, object->properties));
    return object;
}

void bus_object_update(BusObject *object, GVariant *properties) {
    g_autoptr(GVariant) before = object->properties;
    object->properties = g_variant_ref_sink(properties);
    if (object->slot)
        announce_changes(object, before);
}

void bus_object_free(BusObject *object) {
    if (object->slot && object->is_private)
        bus_guard_emit_privately(
            object->connection->guard, BUS_SINK_PATH, OBJECT_MANAGER, "InterfacesRemoved",
            g_variant_new_parsed("(%o, [%s])", object->path, object->interface));
    else if (object->slot)
        sd_bus_emit_object_removed(object->connection->bus, object->path);
    sd_bus_slot_unref(object->slot);
    g_variant_unref(object->properties);
    g_free(object->path);
    g_free(object);
}
