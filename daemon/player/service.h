#pragma once

#include "base/cleanup.h"

typedef struct Service Service;

/* Serves org.mirasink.Player1 to the daemon at the other end of the bus. */
Service *service_new(sd_bus *bus);
void service_free(Service *service);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Service, service_free)
