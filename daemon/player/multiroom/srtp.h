/* One direction of a multiroom link, encrypted and authenticated by GStreamer's SRTP. */

#pragma once

#include <gst/gst.h>

#include "base/address.h"
#include "lib/multiroom/join.h"
#include "lib/multiroom/message.h"

#define SRTP_JOIN_SIZE 32
#define SRTP_MAX_DATAGRAM 1500

Nonce nonce_new(void);

/* What a datagram's RTP header claims. None of it has been authenticated. */
typedef struct {
    Nonce sender;
    uint32_t tag; /* see join_link_tag; a member of an earlier release sends 0 */
} SrtpHeader;

/* Fails for a datagram that cannot be of a multiroom link. */
bool srtp_header_read(const uint8_t *datagram, size_t size, SrtpHeader *header);

typedef struct SrtpStream SrtpStream;

bool srtp_stream_is_available(void);
/* The SRTP key depends on the secret and on both nonces, so a recording of another link fails
 * authentication. This makes a GStreamer element, which is too costly to do for every datagram. */
SrtpStream *srtp_stream_new(bool sends, const char *secret, const Nonce *sender,
                            const Nonce *receiver);
void srtp_stream_free(SrtpStream *srtp);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(SrtpStream, srtp_stream_free)

/* Never blocks. The address is NULL for a connected socket. */
void srtp_stream_send(SrtpStream *srtp, const MultiroomMessage *message, int socket,
                      const Address *address);
/* Fails for what is forged, replayed or malformed. The message is valid until the next call. */
bool srtp_stream_read(SrtpStream *srtp, const uint8_t *datagram, size_t size,
                      MultiroomMessage *message);
