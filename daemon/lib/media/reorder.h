/* Puts RTP packets back in sequence. The callback runs inside reorder_add and reorder_tick, and its
 * packet is valid only then. */
#pragma once

#include "base/usec.h"
#include "lib/media/rtp.h"

/* How far ahead a packet may be and still wait for the ones before it. A power of two. */
#define REORDER_WINDOW 1024
/* Stands for the number of lost packets when the stream has started anew. */
#define REORDER_RESTART UINT32_MAX

/* Receives the packets in order. lost is how many were given up just before this one. */
typedef void (*ReorderCallback)(void *data, const RtpPacket *packet, uint32_t lost, Usec now);

typedef struct {
    uint64_t lost, reordered, discarded;
} ReorderCounts;

typedef struct HeldPacket HeldPacket;

typedef struct {
    ReorderCallback callback;
    void *data;
    Usec max_wait;
    ReorderCounts counts;

    bool started, delivering;
    uint32_t ssrc;
    uint16_t next;
    uint32_t skipped; /* since the last delivery */
    HeldPacket *held[REORDER_WINDOW];
    unsigned held_count;
    Usec deadline, last_taken;
    HeldPacket *stray; /* far from the sequence; the start of a new one if its successor follows */
} Reorder;

void reorder_init(Reorder *reorder, Usec max_wait, ReorderCallback callback, void *data);
void reorder_deinit(Reorder *reorder);

void reorder_add(Reorder *reorder, const RtpPacket *packet, Usec now);
/* Gives up the gaps that have been waited for long enough. Due at reorder->deadline. */
void reorder_tick(Reorder *reorder, Usec now);
/* Gives up all gaps. */
void reorder_flush(Reorder *reorder, Usec now);
/* The numbers of the first packets that it waits for, in order. Returns how many. */
unsigned reorder_list_missing(const Reorder *reorder, uint16_t *missing, unsigned max);
