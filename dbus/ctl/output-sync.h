/* Prints the state of lip-sync and of multiroom. */
#pragma once

#include <glib.h>

/* The properties of org.mirasink.LipSync1 and of org.mirasink.Group1, for a person to read. */
void output_lip_sync(GVariant *state);
void output_multiroom(GVariant *state);
