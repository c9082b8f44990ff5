/* Relays a cast to the followers, and tells each of them, and our own playback, when to play it. */

#pragma once

#include "player/multiroom/member.h"
#include "player/playback/playback.h"

typedef struct Leader Leader;
typedef void (*FollowersInput)(void *data, const InputEvent *event, const char *follower);

/* It signals Members on the bus. The setup must outlive it. The callback gets followers' input. */
Leader *leader_new(sd_bus *bus, const MultiroomSetup *setup, FollowersInput on_input, void *data);
void leader_free(Leader *leader);
/* NULL between casts. */
void leader_set_playback(Leader *leader, Playback *playback);
/* Whether the source takes input now. */
void leader_set_input_wanted(Leader *leader, bool wanted);
/* Takes what the playback has received, and gives it back with its time. */
void leader_relay(Leader *leader, GstSample *sample);
