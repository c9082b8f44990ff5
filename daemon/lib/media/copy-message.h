/* How a player sends the daemon its copy of the stream: as messages on a SOCK_SEQPACKET socket,
 * each a header and whole TS packets. A player that is killed so leaves no half packet, and the
 * daemon can tell whether the next player goes on where that one stopped. */
#pragma once

#include "lib/media/byte-queue.h"
#include "lib/media/recorder.h"

#define COPY_MESSAGE_MAX_PAYLOAD BYTE_QUEUE_BLOCK

/* In the machine's own layout, since both ends come from one build. */
typedef struct {
    uint32_t number;   /* counts from 0 for each copy */
    CopyExtent extent; /* of all that has been sent of the copy; it may lag behind a burst */
} CopyHeader;
