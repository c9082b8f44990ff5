#include "sink/api/bus-object.h"

#include <errno.h>

#include "base/bus-variant.h"

int bus_object_get(sd_bus *bus, const char *path, const char *interface, const char *property,
                   sd_bus_message *reply, void *data, sd_bus_error *error) {
    const BusObject *object = data;
    g_autoptr(GVariant) value = g_variant_lookup_value(object->properties, property, NULL);
    return value ? bus_append_variant(reply, value) : -ENOENT;
}

BusObject *bus_object_new(sd_bus *bus, const char *path, const char *interface,
                          const sd_bus_vtable *vtable, GVariant *properties, void *owner) {
    BusObject *object = g_new(BusObject, 1);
    *object = (BusObject){owner, g_strdup(path), interface, NULL, g_variant_ref_sink(properties)};
    if (sd_bus_add_object_vtable(bus, &object->slot, path, interface, vtable, object) >= 0)
        sd_bus_emit_object_added(bus, path);
    return object;
}

void bus_object_update(BusObject *object, GVariant *properties) {
    g_autoptr(GVariant) before = object->properties;
    object->properties = g_variant_ref_sink(properties);

    g_autoptr(GPtrArray) names = g_ptr_array_new_null_terminated(0, g_free, TRUE);
    GVariantIter iterator;
    char *name = NULL;
    GVariant *value = NULL;
    g_variant_iter_init(&iterator, properties);
    while (g_variant_iter_loop(&iterator, "{sv}", &name, &value)) {
        g_autoptr(GVariant) old = g_variant_lookup_value(before, name, NULL);
        if (!old || !g_variant_equal(old, value))
            g_ptr_array_add(names, g_strdup(name));
    }
    if (names->len > 0 && object->slot)
        sd_bus_emit_properties_changed_strv(sd_bus_slot_get_bus(object->slot), object->path,
                                            object->interface, (char **)names->pdata);
}

void bus_object_free(BusObject *object) {
    if (object->slot)
        sd_bus_emit_object_removed(sd_bus_slot_get_bus(object->slot), object->path);
    sd_bus_slot_unref(object->slot);
    g_variant_unref(object->properties);
    g_free(object->path);
    g_free(object);
}
