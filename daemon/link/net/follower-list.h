/* The addresses that a multiroom leader's player may send to: those from which a Join or a report
 * has lately come with the mark of group.key. A flood of replayed Joins pushes no follower out. */
#pragma once

#include "lib/multiroom/datagram.h"

typedef struct FollowerList FollowerList;

FollowerList *follower_list_new(void);
void follower_list_free(FollowerList *list);

void follower_list_note_incoming(FollowerList *list, const MultiroomDatagram *datagram,
                                 const char *secret);
/* The address to send the player's datagram to, or NULL if its peer is not on the list. */
const Address *follower_list_route(FollowerList *list, const MultiroomDatagram *datagram, Usec now);
