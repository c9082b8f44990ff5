/* An object on the bus whose properties are kept as a dictionary. An update signals each property
 * that differs from before, so no change can go unannounced. */
#pragma once

#include "base/cleanup.h"

/* One interface at one path. Its methods and setters get the BusObject as their user data. */
typedef struct {
    void *owner;
    char *path;
    const char *interface;
    sd_bus_slot *slot;
    GVariant *properties; /* a{sv} */
} BusObject;

/* For the vtable. */
#define BUS_PROPERTY(name, type) \
    SD_BUS_PROPERTY(name, type, bus_object_get, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE)
#define BUS_WRITABLE_PROPERTY(name, type, setter) \
    SD_BUS_WRITABLE_PROPERTY(name, type, bus_object_get, setter, 0, \
                             SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE)
int bus_object_get(sd_bus *bus, const char *path, const char *interface, const char *property,
                   sd_bus_message *reply, void *data, sd_bus_error *error);

/* Both take a floating dictionary with every property of the vtable. */
BusObject *bus_object_new(sd_bus *bus, const char *path, const char *interface,
                          const sd_bus_vtable *vtable, GVariant *properties, void *owner);
void bus_object_update(BusObject *object, GVariant *properties);
void bus_object_free(BusObject *object);
