/* Makes one unbroken track of a recording's sound, whose codec may change, and which may begin
 * late, pause or never come. Times count from the first picture. */
#pragma once

#include "player/muxer/container.h"

typedef struct Soundtrack Soundtrack;

/* The container must outlive it. */
Soundtrack *soundtrack_new(Container *container);
void soundtrack_free(Soundtrack *track);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Soundtrack, soundtrack_free)

void soundtrack_add(Soundtrack *track, const MediaUnit *unit);
/* Adds silence, if the sound has not got so far. */
void soundtrack_fill(Soundtrack *track, Usec until);
/* The same, after what the decoder still holds. */
void soundtrack_end(Soundtrack *track, Usec until);
/* Fails if sound has been left out for lack of a decoder. */
bool soundtrack_check(const Soundtrack *track, GError **error);
