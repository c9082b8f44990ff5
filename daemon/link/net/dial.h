#pragma once

#include "base/address.h"
#include "base/loop.h"

/* Gets a connected, non-blocking socket to keep, or -1 and the cause. */
typedef void (*DialCallback)(void *data, OwnedFd fd, const char *cause);

typedef struct Dial Dial;

/* Keeps trying for so long. The callback comes from the loop, once, and may free the dial. */
Dial *dial_new(const Address *address, Usec patience, DialCallback callback, void *data);
void dial_free(Dial *dial);

/* Makes a connection send at once and notice a vanished peer, as a dialled one does. */
void dial_tune(int fd);
