#include "lib/multiroom/join.h"

#include <string.h>

#include "base/bytes.h"

/* Version 2 with two CSRCs, and a dynamic payload type. */
#define HEADER_START 0x8260
#define SEQUENCE_OFFSET 2
#define TAG_OFFSET 4
#define SENDER_OFFSET 8

#define DIGEST_SIZE 32
#define COOKIE_PERIOD SECONDS(2)
/* The kind comes first. Its top bits are zero, so the datagram is not taken for RTP. */
#define NONCE_OFFSET 2
#define COOKIE_OFFSET (NONCE_OFFSET + NONCE_SIZE)
#define MAC_OFFSET (COOKIE_OFFSET + COOKIE_SIZE)

bool nonce_equal(const Nonce *a, const Nonce *b) {
    return memcmp(a->bytes, b->bytes, NONCE_SIZE) == 0;
}

/* Takes the same time wherever they differ. */
static bool macs_equal(const uint8_t *a, const uint8_t *b, size_t size) {
    unsigned difference = 0;
    for (size_t i = 0; i < size; i++)
        difference |= a[i] ^ b[i];
    return difference == 0;
}

/* The SRTP keys are HMACs with the same secret, over 24 bytes. The label makes every input here
 * longer than that, so that no MAC on the wire can be part of a key. */
static GHmac *hmac_begin(const void *key, size_t size, const char *label) {
    GHmac *hmac = g_hmac_new(G_CHECKSUM_SHA256, key, size);
    g_hmac_update(hmac, (const uint8_t *)label, (gssize)strlen(label));
    return hmac;
}

static void hmac_finish(GHmac *hmac, uint8_t *mac, size_t size) {
    uint8_t digest[DIGEST_SIZE];
    g_hmac_get_digest(hmac, digest, &(gsize){sizeof digest});
    memcpy(mac, digest, size);
}

uint32_t join_link_tag(const char *secret, const Nonce *sender, const Nonce *receiver) {
    uint8_t tag[sizeof(uint32_t)];
    g_autoptr(GHmac) hmac = hmac_begin(secret, strlen(secret), "tag");
    g_hmac_update(hmac, sender->bytes, NONCE_SIZE);
    g_hmac_update(hmac, receiver->bytes, NONCE_SIZE);
    hmac_finish(hmac, tag, sizeof tag);
    return bytes_read32(tag);
}

bool srtp_header_read(const uint8_t *datagram, size_t size, SrtpHeader *header) {
    if (size <= SRTP_HEADER_SIZE || bytes_read16(datagram) != HEADER_START)
        return false;
    header->tag = bytes_read32(datagram + TAG_OFFSET);
    memcpy(header->sender.bytes, datagram + SENDER_OFFSET, NONCE_SIZE);
    return true;
}

void srtp_header_write(const SrtpHeader *header, uint16_t sequence,
                       uint8_t datagram[SRTP_HEADER_SIZE]) {
    bytes_write16(datagram, HEADER_START);
    bytes_write16(datagram + SEQUENCE_OFFSET, sequence);
    bytes_write32(datagram + TAG_OFFSET, header->tag);
    memcpy(datagram + SENDER_OFFSET, header->sender.bytes, NONCE_SIZE);
}

Cookie cookie_make(const Nonce *cookie_key, const Nonce *follower, const Address *address,
                   Usec now) {
    Cookie cookie = {.follower = *follower};
    int64_t period = now / COOKIE_PERIOD;
    g_autoptr(GHmac) hmac = hmac_begin(cookie_key->bytes, NONCE_SIZE, "address");
    g_hmac_update(hmac, (const uint8_t *)&period, sizeof period);
    g_hmac_update(hmac, follower->bytes, NONCE_SIZE);
    g_hmac_update(hmac, (const uint8_t *)address, address_size(address));
    hmac_finish(hmac, cookie.bytes, COOKIE_SIZE);
    return cookie;
}

bool cookie_is_valid(const Cookie *cookie, const Nonce *cookie_key, const Address *address,
                     Usec now) {
    Cookie current = cookie_make(cookie_key, &cookie->follower, address, now);
    Cookie previous = cookie_make(cookie_key, &cookie->follower, address, now - COOKIE_PERIOD);
    return macs_equal(cookie->bytes, current.bytes, COOKIE_SIZE) ||
           macs_equal(cookie->bytes, previous.bytes, COOKIE_SIZE);
}

void cookie_write(const Cookie *cookie, CookieKind kind, const char *secret,
                  uint8_t datagram[COOKIE_DATAGRAM_SIZE]) {
    bytes_write16(datagram, kind);
    memcpy(datagram + NONCE_OFFSET, cookie->follower.bytes, NONCE_SIZE);
    memcpy(datagram + COOKIE_OFFSET, cookie->bytes, COOKIE_SIZE);
    g_autoptr(GHmac) hmac = hmac_begin(secret, strlen(secret), "cookie");
    g_hmac_update(hmac, datagram, MAC_OFFSET);
    hmac_finish(hmac, datagram + MAC_OFFSET, COOKIE_DATAGRAM_SIZE - MAC_OFFSET);
}

bool cookie_read(Cookie *cookie, CookieKind kind, const char *secret, const uint8_t *datagram,
                 size_t size) {
    if (size != COOKIE_DATAGRAM_SIZE || bytes_read16(datagram) != kind)
        return false;
    memcpy(cookie->follower.bytes, datagram + NONCE_OFFSET, NONCE_SIZE);
    memcpy(cookie->bytes, datagram + COOKIE_OFFSET, COOKIE_SIZE);
    uint8_t expected[COOKIE_DATAGRAM_SIZE];
    cookie_write(cookie, kind, secret, expected);
    return macs_equal(datagram, expected, size);
}
