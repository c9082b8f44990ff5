/* One direction of a link in a group, encrypted and authenticated by GStreamer's SRTP. */

#pragma once

#include <gst/gst.h>

#include "base/address.h"
#include "lib/multiroom/message.h"

#define NONCE_SIZE 12
#define SRTP_JOIN_SIZE 32
#define SRTP_MAX_DATAGRAM 1500

/* Chosen at random by each end for each link, and sent as the RTP header's SSRC and CSRCs. All zero
 * stands for an end that has not answered yet. */
typedef struct {
    uint8_t bytes[NONCE_SIZE];
} Nonce;

Nonce nonce_new(void);
/* Fails for a datagram that cannot be a group's. */
bool nonce_of_datagram(const uint8_t *datagram, size_t size, Nonce *nonce);
bool nonce_equal(const Nonce *a, const Nonce *b);

typedef struct SrtpStream SrtpStream;

bool srtp_stream_is_available(void);
/* Its key depends on the secret and on both nonces, so no recording of another link opens in it. */
SrtpStream *srtp_stream_new(bool sends, const char *secret, const Nonce *sender,
                            const Nonce *receiver);
void srtp_stream_free(SrtpStream *srtp);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(SrtpStream, srtp_stream_free)

/* Never blocks. The address is NULL for a connected socket. */
void srtp_stream_send(SrtpStream *srtp, const MultiroomMessage *message, int socket,
                      const Address *address);
/* Fails for what is forged, repeated or malformed. The message is good until the next call. */
bool srtp_stream_read(SrtpStream *srtp, const uint8_t *datagram, size_t size,
                      MultiroomMessage *message);
