/* A multiroom datagram on its way between the daemon, which has the UDP socket, and the player.
 * Each travels as one message, which is this structure up to the last byte that is in use. */
#pragma once

#include <stddef.h>

#include "base/address.h"
#include "base/usec.h"

#define MULTIROOM_MAX_DATAGRAM 1500

typedef struct {
    size_t size;
    Address peer;       /* where it comes from or goes to; a follower need not say where it goes */
    Usec arrival;       /* as the kernel saw it */
    uint8_t sets_clock; /* it is timed, and so goes out ahead of the stream */
    uint8_t bytes[MULTIROOM_MAX_DATAGRAM];
} MultiroomDatagram;

static inline size_t multiroom_datagram_length(const MultiroomDatagram *datagram) {
    return offsetof(MultiroomDatagram, bytes) + datagram->size;
}

/* Whether a message of that length, which has been read into it, is such a datagram. */
static inline bool multiroom_datagram_is_whole(const MultiroomDatagram *datagram, size_t length) {
    return length >= offsetof(MultiroomDatagram, bytes) &&
           datagram->size <= MULTIROOM_MAX_DATAGRAM &&
           length == multiroom_datagram_length(datagram);
}
