/* Waits for a source that sends RTP over TCP to connect. */
#pragma once

#include "base/address.h"
#include "base/cleanup.h"

typedef struct StreamListener StreamListener;

/* The callback gets each connection from the source's host, and may free the listener. Returns
 * NULL if the local address cannot be used. */
StreamListener *stream_listener_new(const Address *local, const Address *source,
                                    void (*connected)(void *data, OwnedFd socket), void *data);
void stream_listener_free(StreamListener *listener);
