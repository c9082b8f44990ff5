/* Serves org.mirasink.AppStart1, which starts another session on a P2P group that is still up. */
#pragma once

#include "sink/admission/admission.h"
#include "sink/api/bus-connection.h"

typedef struct BusApps BusApps;

BusApps *bus_apps_new(const BusConnection *connection, Admission *admission);
/* Only after the loop has ended, so that no answer can come. */
void bus_apps_free(BusApps *bus);
void bus_apps_update(BusApps *bus);
