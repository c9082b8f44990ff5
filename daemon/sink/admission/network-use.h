/* Works out which ports the sink is using, and over which interface it plays. */
#pragma once

#include "link/p2p/wifi.h"
#include "sink/sink.h"

/* The interfaces that have been looked up; all zero at first. */
typedef struct {
    unsigned session;
    int of_session, of_multiroom;
} NetworkUse;

WifiUse network_use_follow(NetworkUse *known, const Sink *sink);
