/* A multiroom leader: gives each frame a presentation time, plays it, and sends it to the followers
 * over SRTP. Everything runs on the player's main loop. */
#pragma once

#include "player/multiroom/member.h"
#include "player/playback/playback.h"

typedef struct Leader Leader;
typedef void (*FollowersInput)(void *data, const InputEvent *event, const char *follower);

/* It signals Members on the bus. The setup must outlive it. The callback gets followers' input. */
Leader *leader_new(sd_bus *bus, const MultiroomSetup *setup, FollowersInput on_input, void *data);
void leader_free(Leader *leader);
/* The playback is borrowed. It is NULL between sessions. */
void leader_set_playback(Leader *leader, Playback *playback);
/* Whether the source takes input now. */
void leader_set_input_wanted(Leader *leader, bool wanted, bool source_draws_pointer);
/* Gives a sample from the receiver its presentation time, and passes it to the playback and the
 * followers. The sample is borrowed. */
void leader_relay(Leader *leader, GstSample *sample);
/* Passes the playback's pointer to the followers, after it has changed. */
void leader_relay_cursor(Leader *leader);
