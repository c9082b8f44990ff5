/* The part of the public API that is about pairing and devices. */
#pragma once

#include "sink/admission/admission.h"
#include "sink/api/bus-object.h"

typedef struct BusDevices BusDevices;

BusDevices *bus_devices_new(sd_bus *connection, Admission *admission);
void bus_devices_free(BusDevices *bus);
/* Brings the objects in line with the reception. */
void bus_devices_update(BusDevices *bus);
