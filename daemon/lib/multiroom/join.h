/* The cheap checks that let a follower join a leader through a flood of junk or of replayed Joins.
 *
 * Setting up SRTP for a Join is costly, so a leader does it only so often for senders that it has
 * not verified. Beyond that it keeps no state, and answers with a cookie, as DTLS and WireGuard do.
 * The follower returns the cookie under a MAC, which no recording can do. Each check costs one or a
 * few HMACs. `secret` is always the value of group.key. docs/wire-formats.md has the layouts. */
#pragma once

#include "base/address.h"
#include "base/usec.h"

#define NONCE_SIZE 12
#define SRTP_HEADER_SIZE (8 + NONCE_SIZE)
#define SRTP_JOIN_SIZE 32
#define COOKIE_SIZE 8
/* No larger than a Join, so that a leader cannot be used to amplify a flood. */
#define COOKIE_DATAGRAM_SIZE 32

/* Chosen at random by each end for each link, and sent as the RTP header's SSRC and CSRCs. All zero
 * stands for an end that has not answered yet. */
typedef struct {
    uint8_t bytes[NONCE_SIZE];
} Nonce;

bool nonce_equal(const Nonce *a, const Nonce *b);

/* What one direction of a link has in its RTP timestamp field. It tells a datagram from junk before
 * any SRTP state exists. Anyone can copy it, so it authenticates nothing. */
uint32_t join_link_tag(const char *secret, const Nonce *sender, const Nonce *receiver);

/* What a datagram's RTP header claims. None of it has been authenticated. */
typedef struct {
    Nonce sender;
    uint32_t tag; /* see join_link_tag */
} SrtpHeader;

/* Fails for a datagram that cannot be of a multiroom link. */
bool srtp_header_read(const uint8_t *datagram, size_t size, SrtpHeader *header);
void srtp_header_write(const SrtpHeader *header, uint16_t sequence,
                       uint8_t datagram[SRTP_HEADER_SIZE]);

typedef enum {
    COOKIE_CHALLENGE = 1, /* from the leader */
    COOKIE_RESPONSE,      /* from the follower */
} CookieKind;

typedef struct {
    Nonce follower;
    uint8_t bytes[COOKIE_SIZE];
} Cookie;

/* The cookie is for that nonce at that address and port, and lasts from two to four seconds.
 * `cookie_key` is random, and known only to the leader. */
Cookie cookie_make(const Nonce *cookie_key, const Nonce *follower, const Address *address,
                   Usec now);
bool cookie_is_valid(const Cookie *cookie, const Nonce *cookie_key, const Address *address,
                     Usec now);

void cookie_write(const Cookie *cookie, CookieKind kind, const char *secret,
                  uint8_t datagram[COOKIE_DATAGRAM_SIZE]);
/* Fails for any other kind of datagram, and for one that was made without the secret. */
bool cookie_read(Cookie *cookie, CookieKind kind, const char *secret, const uint8_t *datagram,
                 size_t size);
