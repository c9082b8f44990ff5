/* A multiroom follower: joins the leader, follows its clock, and plays what it relays. Everything
 * runs on the player's main loop. */
#pragma once

#include "player/multiroom/member.h"
#include "player/playback/playback.h"

/* These are called on the main loop. */
typedef struct {
    /* Returns the playback for a new session of the leader, or NULL if there can be none. */
    Playback *(*begin)(void *data);
    void (*end)(void *data);
    void (*input_wanted)(void *data, bool wanted, bool source_draws_pointer);
    /* The local input devices, as a mask of UIBC_BITs. */
    unsigned (*devices)(void *data);
    void *data;
} FollowerCallbacks;

typedef struct Follower Follower;

/* It signals Members on the bus. The setup and the terms must outlive it. */
Follower *follower_new(sd_bus *bus, const MultiroomSetup *setup, const FollowerTerms *terms,
                       const FollowerCallbacks *callbacks);
/* Ends any playback. */
void follower_free(Follower *follower);
/* The terms have changed. */
void follower_follow_terms(Follower *follower);
void follower_need_idr(Follower *follower, bool needed);
/* The playback has failed: it is ended, and there is none until the next session. */
void follower_give_up(Follower *follower);
void follower_send_input(Follower *follower, const InputEvent *event);
