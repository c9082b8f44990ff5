/* Serves org.mirasink.Config1, which changes the configuration while the sink runs. The
 * ConfigSources must outlive it. */
#pragma once

#include "sink/api/bus-object.h"
#include "sink/config/sources.h"
#include "sink/sink.h"

typedef struct BusConfig BusConfig;

/* It outlives a connection, so that a change that has been saved also takes effect. */
BusConfig *bus_config_new(Sink *sink, const ConfigSources *sources);
void bus_config_free(BusConfig *bus);
void bus_config_publish(BusConfig *bus, const BusConnection *connection);
void bus_config_withdraw(BusConfig *bus);
