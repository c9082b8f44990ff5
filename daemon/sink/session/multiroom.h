/* The daemon's part in multiroom. It opens the socket, which the player cannot, and keeps what the
 * player reports about the members. */

#pragma once

#include "base/failure.h"
#include "base/loop.h"
#include "lib/multiroom/abilities.h"
#include "sink/config/config.h"
#include "sink/player/channel.h"

typedef struct {
    const char *state;      /* off, searching, waiting or playing */
    const Failure *problem; /* or NULL */
    Usec common_delay;
    unsigned devices;           /* of the followers whose input counts */
    GVariant *members;          /* aa{sv} */
    bool is_following;          /* this sink is playing a leader's cast */
    unsigned missing_channels;  /* a bit for each SoundChannel of its own that the sound lacks */
    const Abilities *followers; /* together; all zero unless this is a leader */
} MultiroomStatus;

typedef struct SinkMultiroom SinkMultiroom;

/* The callback comes from the loop. */
SinkMultiroom *sink_multiroom_new(PlayerChannel *player, const Config *config, LoopCallback changed,
                                  void *data);
void sink_multiroom_free(SinkMultiroom *multiroom);
/* Starts afresh if the group.* configuration keys have changed. */
void sink_multiroom_follow_config(SinkMultiroom *multiroom);
MultiroomStatus sink_multiroom_status(const SinkMultiroom *multiroom);
/* Adds each follower whose input counts as a forwarded device. */
void sink_multiroom_name_followers(const SinkMultiroom *multiroom,
                                   void (*callback)(void *data, const char *name), void *data);
