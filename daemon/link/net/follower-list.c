#include "link/net/follower-list.h"

#include "base/bytes.h"
#include "lib/multiroom/join.h"
#include "lib/multiroom/message.h"

/* Longer than the player waits for a silent follower. */
#define LIFETIME SECONDS(5)
/* Under a flood, an entry lasts for this many further Joins, and must have had its report by
 * then. */
#define MAX_ENTRIES 4096
/* An address may be listed for a while after its follower has moved to another. */
#define MAX_KEPT (4 * MULTIROOM_MAX_MEMBERS)

typedef struct {
    Address address;
    Nonce leader; /* of the last datagram to it */
    Usec heard_at;
    bool is_verified; /* it has answered with the link's tag, which no recording can do */
} Entry;

struct FollowerList {
    GHashTable *entries; /* by address */
    GQueue order;        /* the oldest first */
};

static unsigned hash_address(const void *key) {
    const Address *address = key;
    uint32_t host = address->any.sa_family == AF_INET6
                        ? bytes_read32(address->v6.sin6_addr.s6_addr + 12)
                        : address->v4.sin_addr.s_addr;
    return host * 65599 + address_port(address);
}

static gboolean is_same_address(const void *one, const void *other) {
    return address_same_host(one, other) && address_port(one) == address_port(other);
}

FollowerList *follower_list_new(void) {
    FollowerList *list = g_new0(FollowerList, 1);
    list->entries = g_hash_table_new_full(hash_address, is_same_address, NULL, g_free);
    return list;
}

void follower_list_free(FollowerList *list) {
    g_queue_clear(&list->order);
    g_hash_table_unref(list->entries);
    g_free(list);
}

static void make_room(FollowerList *list, Usec now) {
    for (unsigned kept = 0; list->order.length == MAX_ENTRIES; kept++) {
        Entry *oldest = g_queue_pop_head(&list->order);
        if (oldest->is_verified && now - oldest->heard_at < LIFETIME && kept < MAX_KEPT)
            g_queue_push_tail(&list->order, oldest);
        else
            g_hash_table_remove(list->entries, &oldest->address);
    }
}

static bool asks_to_join(const MultiroomDatagram *datagram, const char *secret) {
    SrtpHeader header;
    if (!srtp_header_read(datagram->bytes, datagram->size, &header))
        return cookie_read(&(Cookie){0}, COOKIE_RESPONSE, secret, datagram->bytes, datagram->size);
    return datagram->size == SRTP_JOIN_SIZE &&
           header.tag == join_link_tag(secret, &header.sender, &(Nonce){0});
}

void follower_list_note_incoming(FollowerList *list, const MultiroomDatagram *datagram,
                                 const char *secret) {
    Entry *entry = g_hash_table_lookup(list->entries, &datagram->peer);
    SrtpHeader header;
    bool is_verified = entry && !nonce_equal(&entry->leader, &(Nonce){0}) &&
                       srtp_header_read(datagram->bytes, datagram->size, &header) &&
                       header.tag == join_link_tag(secret, &header.sender, &entry->leader);
    if (!is_verified && !asks_to_join(datagram, secret))
        return;
    if (!entry) {
        make_room(list, datagram->arrival);
        entry = g_new(Entry, 1);
        *entry = (Entry){.address = datagram->peer};
        g_hash_table_insert(list->entries, &entry->address, entry);
        g_queue_push_tail(&list->order, entry);
    }
    entry->heard_at = datagram->arrival;
    entry->is_verified |= is_verified;
}

const Address *follower_list_route(FollowerList *list, const MultiroomDatagram *datagram,
                                   Usec now) {
    Entry *entry = g_hash_table_lookup(list->entries, &datagram->peer);
    if (!entry || now - entry->heard_at >= LIFETIME)
        return NULL;
    SrtpHeader header;
    if (srtp_header_read(datagram->bytes, datagram->size, &header))
        entry->leader = header.sender;
    return &entry->address;
}
