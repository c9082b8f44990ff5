/* Serves org.mirasink.Pairing1 on the sink's object, and org.mirasink.Device1 for each device. */
#pragma once

#include "sink/admission/admission.h"
#include "sink/api/bus-object.h"

typedef struct BusDevices BusDevices;

BusDevices *bus_devices_new(const BusConnection *connection, Admission *admission);
void bus_devices_free(BusDevices *bus);
/* Brings the objects in line with the Admission. */
void bus_devices_update(BusDevices *bus);
