/* Serves org.mirasink.LipSync1, and org.mirasink.Group1, which is multiroom. */
#pragma once

#include "sink/admission/admission.h"
#include "sink/api/bus-connection.h"

typedef struct BusTiming BusTiming;

BusTiming *bus_timing_new(const BusConnection *connection, Admission *admission);
void bus_timing_free(BusTiming *bus);
void bus_timing_update(BusTiming *bus);
