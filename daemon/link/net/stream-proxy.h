/* Passes RTP from a source's TCP connection to the player, over a Unix socket. The player does not
 * get the connection itself, since its holder can disconnect it and then connect it to any host. */
#pragma once

#include "base/loop.h"

typedef struct StreamProxy StreamProxy;

/* `closed` is called whenever the connection has closed or broken. Returns NULL if there is no
 * socket to be had. */
StreamProxy *stream_proxy_new(LoopCallback closed, void *data);
void stream_proxy_free(StreamProxy *proxy);

/* Reads from this connection, in the place of any earlier one. */
void stream_proxy_take(StreamProxy *proxy, OwnedFd connection);
bool stream_proxy_is_connected(const StreamProxy *proxy);
/* The player's end, which the proxy owns. It stays the same from one connection to the next. */
int stream_proxy_socket(const StreamProxy *proxy);
