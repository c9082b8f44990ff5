#pragma once

#include "sink/api/bus-object.h"
#include "sink/sink.h"

/* org.mirasink.Input1. */
typedef struct BusInput BusInput;

BusInput *bus_input_new(sd_bus *connection, Sink *sink);
void bus_input_free(BusInput *bus);
void bus_input_update(BusInput *bus);
