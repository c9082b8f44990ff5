/* Decides when the microphone is live, and passes what the player records to the source. */

#pragma once

#include "sink/input/input.h"
#include "sink/player/channel.h"

#define VOICE_MAX_SECONDS 60

/* Must not move in memory. */
typedef struct {
    PlayerChannel *player;
    Input *input;
    bool is_wanted;
    Timer limit;
} Voice;

void voice_init(Voice *voice, PlayerChannel *player, Input *input);
void voice_deinit(Voice *voice);
/* The codec that the source has selected and can be sent now, or VOICE_NONE. */
VoiceCodec voice_codec(const Voice *voice);
/* Records for that long from now; 0 ends it. It calls the Input's `changed` callback. */
void voice_talk(Voice *voice, Usec time);
/* Follows any change. */
void voice_follow(Voice *voice);
/* Returns whether the event was the push-to-talk key's. */
bool voice_take_key(Voice *voice, const InputEvent *event);
