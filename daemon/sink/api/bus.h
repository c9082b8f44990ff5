#pragma once

#include "sink/admission/admission.h"
#include "sink/config/sources.h"

typedef struct Bus Bus;

/* Puts the sink on the system bus or the session bus. The reception must outlive it. */
Bus *bus_new(Admission *admission, bool system, const ConfigSources *sources, GError **error);
void bus_free(Bus *bus);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Bus, bus_free)
