/* Serves org.mirasink.Input1: the state of UIBC, and the methods that send input to the source. */
#pragma once

#include "sink/api/bus-object.h"
#include "sink/sink.h"

typedef struct BusInput BusInput;

BusInput *bus_input_new(const BusConnection *connection, Sink *sink);
void bus_input_free(BusInput *bus);
void bus_input_update(BusInput *bus);
