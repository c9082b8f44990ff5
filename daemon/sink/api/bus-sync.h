/* Serves org.mirasink.LipSync1, and org.mirasink.Group1, which is multiroom. */
#pragma once

#include "sink/admission/admission.h"
#include "sink/api/bus-connection.h"

typedef struct BusSync BusSync;

BusSync *bus_sync_new(const BusConnection *connection, Admission *admission);
void bus_sync_free(BusSync *bus);
void bus_sync_update(BusSync *bus);
