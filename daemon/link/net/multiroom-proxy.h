/* Passes multiroom's datagrams between the network and the player, which gets a Unix socket for
 * them, since a UDP socket can send to any host. A follower's player so reaches only its leader,
 * and a leader's only its followers. lib/multiroom/datagram.h has the form that they take. */
#pragma once

#include "base/address.h"

typedef struct MultiroomProxy MultiroomProxy;

/* Both return NULL and set errno if they fail. */
MultiroomProxy *multiroom_proxy_listen(uint16_t port);
MultiroomProxy *multiroom_proxy_connect(const Address *leader);
void multiroom_proxy_free(MultiroomProxy *proxy);

/* The group.key by which a leader knows its followers. It is copied. */
void multiroom_proxy_set_secret(MultiroomProxy *proxy, const char *secret);
/* The port on which it listens, or 0 for a follower's. */
uint16_t multiroom_proxy_port(const MultiroomProxy *proxy);
/* The player's end, which the proxy owns. */
int multiroom_proxy_socket(const MultiroomProxy *proxy);

/* Closes our copy of the player's end. The proxy still passes on the player's Leave, and gives up
 * its port once the player has closed that end too. */
void multiroom_proxy_retire(MultiroomProxy *proxy);
/* For the daemon's exit: retires it, blocks for a moment until that is done, and frees it. */
void multiroom_proxy_finish(MultiroomProxy *proxy);
