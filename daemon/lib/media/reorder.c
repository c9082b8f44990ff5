/* Puts RTP packets in order. Unlike a jitter buffer it has no standing delay: the next packet in
 * sequence goes straight through, uncopied, and others wait only while one before them is
 * missing. */
#include "lib/media/reorder.h"

#include <string.h>

#include "base/bytes.h"
#include "lib/media/ts-packet.h"

/* The first packet to arrive need not be the first that was sent. It probably is if it holds the
 * PAT, with which a stream starts. */
#define OPENING_SLOTS 256
#define OPENING_WAIT MSEC(2)
/* A packet further behind than this may be from a new sequence (RFC 3550, A.1). */
#define MAX_MISORDER 100

struct HeldPacket {
    RtpPacket packet;
    Usec give_up; /* on the gap before it */
    uint8_t payload[];
};

void reorder_init(Reorder *reorder, Usec max_wait, ReorderCallback callback, void *data) {
    *reorder =
        (Reorder){.callback = callback, .data = data, .max_wait = max_wait, .deadline = USEC_NEVER};
}

void reorder_deinit(Reorder *reorder) {
    for (unsigned i = 0; i < REORDER_WINDOW; i++)
        g_clear_pointer(&reorder->held[i], g_free);
    g_clear_pointer(&reorder->stray, g_free);
}

static HeldPacket *copy_packet(const RtpPacket *packet, Usec give_up) {
    HeldPacket *copy = g_malloc(sizeof *copy + packet->size);
    copy->packet = *packet;
    copy->packet.payload = memcpy(copy->payload, packet->payload, packet->size);
    copy->give_up = give_up;
    return copy;
}

static HeldPacket **slot(Reorder *reorder, unsigned sequence) {
    return &reorder->held[sequence % REORDER_WINDOW];
}

static void deliver(Reorder *reorder, const RtpPacket *packet, Usec now) {
    uint32_t lost = reorder->delivering ? reorder->skipped : 0;
    if (lost != REORDER_RESTART)
        reorder->counts.lost += lost;
    reorder->delivering = true;
    reorder->skipped = 0;
    reorder->next++;
    reorder->callback(reorder->data, packet, lost, now);
}

static void deliver_held(Reorder *reorder, Usec now) {
    while (*slot(reorder, reorder->next)) {
        g_autofree HeldPacket *held = g_steal_pointer(slot(reorder, reorder->next));
        reorder->held_count--;
        deliver(reorder, &held->packet, now);
    }
    reorder->deadline = USEC_NEVER;
    for (unsigned seen = 0, sequence = reorder->next; seen < reorder->held_count; sequence++) {
        const HeldPacket *held = *slot(reorder, sequence);
        if (held) {
            reorder->deadline = MIN(reorder->deadline, held->give_up);
            seen++;
        }
    }
}

static void skip_gap(Reorder *reorder, Usec now) {
    while (!*slot(reorder, reorder->next)) {
        reorder->next++;
        reorder->skipped++;
    }
    deliver_held(reorder, now);
}

void reorder_flush(Reorder *reorder, Usec now) {
    while (reorder->held_count > 0)
        skip_gap(reorder, now);
}

/* One packet far from the sequence may be junk, so it takes two in a row to follow a jump. */
static void add_stray(Reorder *reorder, const RtpPacket *packet, Usec now) {
    g_autofree HeldPacket *first = g_steal_pointer(&reorder->stray);
    if (!first || first->packet.ssrc != packet->ssrc ||
        (uint16_t)(first->packet.sequence + 1) != packet->sequence) {
        reorder->stray = copy_packet(packet, USEC_NEVER);
        reorder->counts.discarded++;
        return;
    }
    reorder_flush(reorder, now);
    reorder->counts.discarded--;
    reorder->ssrc = packet->ssrc;
    reorder->next = first->packet.sequence;
    reorder->skipped = REORDER_RESTART;
    deliver(reorder, &first->packet, now);
    deliver(reorder, packet, now);
}

static bool holds_pat(const RtpPacket *packet) {
    for (size_t at = 0; at < packet->size; at += TS_PACKET_SIZE)
        if ((bytes_read16(packet->payload + at + 1) & 0x1fff) == TS_PID_PAT)
            return true;
    return false;
}

/* While the old sequence goes on, what is behind it is only late, or sent twice. */
static bool is_stray(const Reorder *reorder, const RtpPacket *packet, int ahead, Usec now) {
    return packet->ssrc != reorder->ssrc || ABS(ahead) >= REORDER_WINDOW ||
           (ahead < -MAX_MISORDER && now - reorder->last_taken > reorder->max_wait);
}

/* A resent packet can only fill a gap. It never starts a sequence, or says whose that is. */
static bool fills_gap(const Reorder *reorder, const RtpPacket *packet) {
    return reorder->held_count > 0 && (uint16_t)(packet->sequence - reorder->next) < REORDER_WINDOW;
}

void reorder_add(Reorder *reorder, const RtpPacket *packet, Usec now) {
    RtpPacket original = *packet;
    if (packet->is_resent && !fills_gap(reorder, packet)) {
        reorder->counts.discarded++;
        return;
    }
    if (packet->is_resent) {
        original.ssrc = reorder->ssrc;
        packet = &original;
    }
    if (!reorder->started) {
        reorder->started = true;
        reorder->ssrc = packet->ssrc;
        reorder->next = (uint16_t)(packet->sequence - OPENING_SLOTS);
    }
    int ahead = (int16_t)(packet->sequence - reorder->next);
    /* A source may change its SSRC without a break in the sequence. */
    if (ahead == 0)
        reorder->ssrc = packet->ssrc;
    if (is_stray(reorder, packet, ahead, now)) {
        add_stray(reorder, packet, now);
        return;
    }
    g_clear_pointer(&reorder->stray, g_free);

    if (ahead < 0 || *slot(reorder, packet->sequence)) {
        reorder->counts.discarded++;
        return;
    }
    reorder->last_taken = now;
    if (ahead > 0) {
        bool opens = !reorder->delivering && holds_pat(packet);
        Usec give_up = now + (opens ? OPENING_WAIT : reorder->max_wait);
        *slot(reorder, packet->sequence) = copy_packet(packet, give_up);
        reorder->held_count++;
        reorder->deadline = MIN(reorder->deadline, give_up);
    } else {
        deliver(reorder, packet, now);
        if (reorder->held_count > 0) {
            reorder->counts.reordered++;
            deliver_held(reorder, now);
        }
    }
}

void reorder_tick(Reorder *reorder, Usec now) {
    while (now >= reorder->deadline)
        skip_gap(reorder, now);
}

unsigned reorder_list_missing(const Reorder *reorder, uint16_t *missing, unsigned max) {
    unsigned count = 0;
    unsigned held = reorder->delivering ? reorder->held_count : 0;
    for (uint16_t sequence = reorder->next; held > 0 && count < max; sequence++) {
        if (reorder->held[sequence % REORDER_WINDOW])
            held--;
        else
            missing[count++] = sequence;
    }
    return count;
}
