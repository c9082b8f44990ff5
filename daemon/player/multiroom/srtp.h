/* One direction of a link in a group, encrypted and authenticated by GStreamer's SRTP. */

#pragma once

#include <gst/gst.h>

#include "base/address.h"
#include "lib/multiroom/message.h"

#define NONCE_SIZE 12
#define SEAL_JOIN_SIZE 32
#define SEAL_MAX_DATAGRAM 1500

/* Chosen at random by each end for each link, and sent as the RTP header's SSRC and CSRCs. All zero
 * stands for an end that has not answered yet. */
typedef struct {
    uint8_t bytes[NONCE_SIZE];
} Nonce;

Nonce nonce_new(void);
/* Fails for a datagram that cannot be a group's. */
bool nonce_of_datagram(const uint8_t *datagram, size_t size, Nonce *nonce);
bool nonce_equal(const Nonce *a, const Nonce *b);

typedef struct Seal Seal;

bool seal_is_available(void);
/* Its key depends on the secret and on both nonces, so no recording of another link opens in it. */
Seal *seal_new(bool sends, const char *secret, const Nonce *sender, const Nonce *receiver);
void seal_free(Seal *seal);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Seal, seal_free)

/* Never blocks. The address is NULL for a connected socket. */
void seal_send(Seal *seal, const GroupMessage *message, int socket, const Address *address);
/* Fails for what is forged, repeated or malformed. The message is good until the next call. */
bool seal_open(Seal *seal, const uint8_t *datagram, size_t size, GroupMessage *message);
