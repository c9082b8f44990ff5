#pragma once

#include "sink/sink.h"

typedef struct Bus Bus;

/* Puts the sink on the system bus or the session bus. The sink must outlive it. */
Bus *bus_new(Sink *sink, bool system, GError **error);
void bus_free(Bus *bus);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Bus, bus_free)
