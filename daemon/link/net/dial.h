/* Opens a TCP connection to a source without blocking. Android listens on its RTSP port only once
 * its own side of the link is up, so a refused connection is tried again. */
#pragma once

#include "base/address.h"
#include "base/loop.h"

/* Takes ownership of a connected, non-blocking socket, or gets -1 and the cause. */
typedef void (*DialCallback)(void *data, OwnedFd fd, const char *cause);

typedef struct Dial Dial;

/* Keeps trying until the timeout. The callback comes from the loop, once, and may free the dial. */
Dial *dial_new(const Address *address, Usec timeout, DialCallback callback, void *data);
void dial_free(Dial *dial);

/* Sets TCP_NODELAY and TCP keep-alive on a socket, as on those that dial_new connects. */
void dial_tune(int fd);
/* Puts what a socket sends from now on in Wi-Fi's voice class, or in the ordinary one. */
void dial_set_urgent(int fd, bool is_urgent);
