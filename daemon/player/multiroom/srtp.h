/* One direction of a multiroom link, encrypted and authenticated by GStreamer's SRTP. */

#pragma once

#include <gst/gst.h>

#include "lib/multiroom/datagram.h"
#include "lib/multiroom/join.h"
#include "lib/multiroom/message.h"

Nonce nonce_new(void);

typedef struct SrtpStream SrtpStream;

bool srtp_stream_is_available(void);
/* The SRTP key depends on the secret and on both nonces, so a recording of another link fails
 * authentication. This makes a GStreamer element, which is too costly to do for every datagram. */
SrtpStream *srtp_stream_new(bool sends, const char *secret, const Nonce *sender,
                            const Nonce *receiver);
void srtp_stream_free(SrtpStream *srtp);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(SrtpStream, srtp_stream_free)

/* Has the daemon send the bytes as they are. The address is NULL for the leader. */
void multiroom_send(int socket, const Address *address, const uint8_t *bytes, size_t size);
/* The same, for a message. */
void srtp_stream_send(SrtpStream *srtp, const MultiroomMessage *message, int socket,
                      const Address *address);

typedef enum {
    SRTP_REFUSED,    /* forged or replayed */
    SRTP_UNREADABLE, /* made with the secret, and so by another version */
    SRTP_READ,
} SrtpOutcome;

/* The message is valid until the next call. */
SrtpOutcome srtp_stream_read(SrtpStream *srtp, const MultiroomDatagram *datagram,
                             MultiroomMessage *message);
