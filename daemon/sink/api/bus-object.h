/* An object on the bus whose properties are kept as a dictionary. An update signals each property
 * that differs from before, so no change can go unannounced.
 *
 * What is private is about a device, and only for those whom bus-guard.h lets see devices. It is
 * never broadcast on the system bus: each of them gets a signal of its own. */
#pragma once

#include "sink/api/bus-connection.h"

/* One interface at one path. Its methods and setters get the BusObject as their user data. */
typedef struct {
    void *owner;
    char *path;
    const char *interface;
    GVariant *properties; /* a{sv} */

    const BusConnection *connection;
    const sd_bus_vtable *vtable;
    bool is_private;
    sd_bus_slot *slot;
} BusObject;

/* For the vtable. */
#define BUS_PROPERTY(name, type) \
    SD_BUS_PROPERTY(name, type, bus_object_get, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE)
#define BUS_WRITABLE_PROPERTY(name, type, setter) \
    SD_BUS_WRITABLE_PROPERTY(name, type, bus_object_get, setter, 0, \
                             SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE)
/* A string or an array, which others read as empty. */
#define BUS_PRIVATE_PROPERTY(name, type) \
    SD_BUS_PROPERTY(name, type, bus_object_get_private, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE)
int bus_object_get(sd_bus *bus, const char *path, const char *interface, const char *property,
                   sd_bus_message *reply, void *data, sd_bus_error *error);
int bus_object_get_private(sd_bus *bus, const char *path, const char *interface,
                           const char *property, sd_bus_message *reply, void *data,
                           sd_bus_error *error);

/* These three take a floating dictionary with every property of the vtable. */
BusObject *bus_object_new(const BusConnection *connection, const char *path, const char *interface,
                          const sd_bus_vtable *vtable, GVariant *properties, void *owner);
/* For others, this object does not exist. It must be the only one at its path. */
BusObject *bus_object_new_private(const BusConnection *connection, const char *path,
                                  const char *interface, const sd_bus_vtable *vtable,
                                  GVariant *properties, void *owner);
void bus_object_update(BusObject *object, GVariant *properties);
void bus_object_free(BusObject *object);
