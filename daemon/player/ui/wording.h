/* Puts the daemon's notice into the user's language. */
#pragma once

#include "player/ui/drawing.h"

/* Takes a NOTICE_TYPE. The result's strings belong to that and to the chunk. */
Notice wording_translate_notice(GVariant *arguments, GStringChunk *strings);
