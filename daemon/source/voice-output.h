/* Plays or saves what is spoken at the sink. */

#pragma once

#include "lib/uibc/extension.h"

typedef struct Listener Listener;

/* The place is a WAV file, or "play". */
Listener *listener_new(const char *place, VoiceCodec codec, GError **error);
/* Finishes the file. */
void listener_free(Listener *listener);
void listener_add(Listener *listener, const uint8_t *rtp, size_t size);
