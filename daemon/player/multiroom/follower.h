/* Keeps a link to the leader and its clock, and plays what it relays. */

#pragma once

#include "player/multiroom/member.h"
#include "player/playback/playback.h"

/* Each comes from the loop. */
typedef struct {
    /* Returns the playback for a new cast, or NULL if there can be none. */
    Playback *(*begin)(void *data);
    void (*end)(void *data);
    void (*input_wanted)(void *data, bool wanted);
    /* The input devices that there are. */
    unsigned (*devices)(void *data);
    void *data;
} FollowerCallbacks;

typedef struct Follower Follower;

/* It signals Members on the bus. The setup must outlive it. */
Follower *follower_new(sd_bus *bus, const MultiroomSetup *setup,
                       const FollowerCallbacks *callbacks);
/* Ends any playback. */
void follower_free(Follower *follower);
void follower_need_idr(Follower *follower, bool needed);
/* The playback has failed: it is ended, and there is none until the next cast. */
void follower_give_up(Follower *follower);
void follower_send_input(Follower *follower, const InputEvent *event);
