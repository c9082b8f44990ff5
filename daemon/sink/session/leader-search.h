/* Finds the multiroom leaders on the LAN by mDNS. Their records say nothing of the key, so a
 * follower must try each in turn. */
#pragma once

#include "base/address.h"
#include "base/failure.h"

#define LEADER_SERVICE "_mirasink-group._udp"

/* Comes from the loop, with the next leader to try, or with NULL and why there is none. It must not
 * free the search. */
typedef void (*LeaderCallback)(void *data, const Address *leader, const Failure *failure);

typedef struct LeaderSearch LeaderSearch;

/* It goes round and round until it is freed. */
LeaderSearch *leader_search_new(LeaderCallback callback, void *data);
void leader_search_free(LeaderSearch *search);
