/* Copies the transport stream so that a media player can open it: the PAT and PMT, a whole IDR, and
 * everything after. */
#pragma once

#include <glib.h>

#include "lib/media/rtp.h"
#include "lib/media/ts-packet.h"

/* Which RTP packets a copy holds. Two copies join up if one ends where the other begins. */
typedef struct {
    uint32_t packets; /* the rest is valid once there is one */
    uint16_t first_sequence, next_sequence;
    uint32_t first_time, last_time; /* RTP times */
    uint32_t lost, lost_time;       /* of the gaps between them: packets, and RTP time */
} CopyExtent;

/* Zero is the initial state. */
typedef struct {
    uint8_t tables[2][TS_PACKET_SIZE]; /* the last PAT and PMT */
    GByteArray *copy;                  /* borrowed; NULL while no copy is wanted */
    GByteArray *frame;                 /* the packets of one that may be an IDR; NULL after it */
    bool lacks_start;                  /* of that frame */
    CopyExtent extent;
    uint32_t ssrc;
} Recorder;

/* Appends to copy from the next IDR that begins, or with NULL stops. */
void recorder_set(Recorder *recorder, GByteArray *copy, bool frame_is_open);
/* Appends from the next packet on, since the copy goes on from an earlier one. */
void recorder_continue(Recorder *recorder, GByteArray *copy);
bool recorder_awaits_idr(const Recorder *recorder);

void recorder_note_table(Recorder *recorder, bool is_pmt, const uint8_t *packet);
void recorder_note_frame(Recorder *recorder, bool is_idr);
/* After the packet has been read. While no frame is open, it is no part of the next one. */
void recorder_add(Recorder *recorder, const uint8_t *packet, bool frame_is_open);
/* After its TS packets have been added. */
void recorder_note_datagram(Recorder *recorder, const RtpPacket *packet);
