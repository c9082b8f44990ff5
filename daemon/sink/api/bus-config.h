/* Serves org.mirasink.Config1, which changes the configuration while the sink runs. The
 * ConfigSources must outlive it. */
#pragma once

#include "sink/api/bus-object.h"
#include "sink/config/sources.h"
#include "sink/sink.h"

typedef struct BusConfig BusConfig;

BusConfig *bus_config_new(sd_bus *connection, Sink *sink, const ConfigSources *sources);
void bus_config_free(BusConfig *bus);
