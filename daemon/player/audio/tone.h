/* Plays a short tone where a cast's sound would go. Main thread only. */
#pragma once

#include "base/failure.h"
#include "base/usec.h"
#include "player/audio/sound-target.h"

/* Comes once, from the loop, and may free the tone. The failure is NULL if it has played. */
typedef void (*ToneCallback)(void *data, const Failure *failure);

typedef struct Tone Tone;

/* It chooses the output and begins after the wait. The wish must outlive it. */
Tone *tone_new(const SoundWish *wish, Usec wait, ToneCallback callback, void *data);
void tone_free(Tone *tone);
