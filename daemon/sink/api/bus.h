/* The public D-Bus API, as dbus/org.mirasink.xml describes it. bus.c serves Sink1 and Session1, and
 * the files beside it the other interfaces. On the system bus, bus-guard.h decides who may do more
 * than read. */
#pragma once

#include "sink/admission/admission.h"
#include "sink/config/sources.h"

typedef struct Bus Bus;

/* Puts the sink on the system bus or the session bus. The Admission must outlive it. */
Bus *bus_new(Admission *admission, bool system, const ConfigSources *sources, GError **error);
void bus_free(Bus *bus);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Bus, bus_free)
