/* Chooses what the banner says, which is a line of text that shows over a cast for a moment. */
#pragma once

#include "sink/sink.h"

typedef struct Banners Banners;

Banners *banners_new(Sink *sink);
void banners_free(Banners *banners);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Banners, banners_free)
