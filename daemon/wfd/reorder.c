/* Puts RTP packets in order. Unlike a jitter buffer it has no standing delay: the next packet in
 * sequence goes straight through, uncopied, and others wait only while one before them is missing.
 */
#include "wfd/reorder.h"

#include <string.h>

/* The first packet to arrive need not be the first that was sent. */
#define OPENING_SLOTS 16
#define OPENING_WAIT MSEC(2)
/* A packet further behind than this is not late but from a new sequence (RFC 3550, A.1). */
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

/* One wild packet must not derail the stream, so it takes two in a row to follow a jump. */
static void add_stray(Reorder *reorder, const RtpPacket *packet, Usec now) {
    g_autofree HeldPacket *first = g_steal_pointer(&reorder->stray);
    if (!first || first->packet.ssrc != packet->ssrc ||
        (uint16_t)(first->packet.sequence + 1) != packet->sequence) {
        reorder->stray = copy_packet(packet, USEC_NEVER);
        reorder->counts.discarded++;
        return;
    }
    while (reorder->held_count > 0)
        skip_gap(reorder, now);
    reorder->counts.discarded--;
    reorder->ssrc = packet->ssrc;
    reorder->next = first->packet.sequence;
    reorder->skipped = REORDER_RESTART;
    deliver(reorder, &first->packet, now);
    deliver(reorder, packet, now);
}

void reorder_add(Reorder *reorder, const RtpPacket *packet, Usec now) {
    if (!reorder->started) {
        reorder->started = true;
        reorder->ssrc = packet->ssrc;
        reorder->next = (uint16_t)(packet->sequence - OPENING_SLOTS);
    }
    int ahead = (int16_t)(packet->sequence - reorder->next);
    /* A source may change its SSRC without a break in the sequence. */
    if (ahead == 0)
        reorder->ssrc = packet->ssrc;
    if (packet->ssrc != reorder->ssrc || ahead >= REORDER_WINDOW || ahead < -MAX_MISORDER) {
        add_stray(reorder, packet, now);
        return;
    }
    g_clear_pointer(&reorder->stray, g_free);

    if (ahead < 0 || *slot(reorder, packet->sequence)) {
        reorder->counts.discarded++;
    } else if (ahead > 0) {
        Usec give_up = now + (reorder->delivering ? reorder->max_wait : OPENING_WAIT);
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
