/* The daemon's part in a group of sinks: the socket, which the player cannot open, and what the
 * player says of the members. */

#pragma once

#include "base/loop.h"
#include "sink/input/input.h"
#include "sink/player/player.h"

typedef struct {
    const char *state;   /* off, searching, waiting or playing */
    const char *problem; /* or NULL */
    Usec common_delay;
    unsigned devices;  /* of the followers whose input counts */
    GVariant *members; /* aa{sv} */
    bool is_following; /* a leader's cast */
} GroupStatus;

typedef struct SinkGroup SinkGroup;

/* The callback comes from the loop. */
SinkGroup *sink_group_new(Player *player, const Config *config, LoopCallback changed, void *data);
void sink_group_free(SinkGroup *group);
/* Starts afresh if the group's keys have changed. */
void sink_group_follow_config(SinkGroup *group);
GroupStatus sink_group_status(const SinkGroup *group);
/* Adds those whose input counts. */
void sink_group_name_followers(const SinkGroup *group, Input *input);
