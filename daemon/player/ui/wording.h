/* Puts the daemon's notice into the user's language. */
#pragma once

#include "player/ui/drawing.h"

/* Takes the fields of the call Show. The result's strings belong to those and to the chunk. */
Notice wording_translate_notice(GVariant *fields, GStringChunk *strings);
