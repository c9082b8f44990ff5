/* Copies the transport stream so that a media player can open it: the PAT and PMT, an IDR, and
 * everything after. */
#pragma once

#include <glib.h>

#include "lib/media/ts-packet.h"

/* Zero is the initial state. */
typedef struct {
    uint8_t tables[2][TS_PACKET_SIZE]; /* the last PAT and PMT */
    GByteArray *copy;                  /* borrowed; NULL while no copy is wanted */
    GByteArray *frame;                 /* the packets of one that may be an IDR; NULL after it */
} Recorder;

/* Appends to copy from the next IDR on; or with NULL stops. */
void recorder_set(Recorder *recorder, GByteArray *copy);

void recorder_note_table(Recorder *recorder, bool is_pmt, const uint8_t *packet);
void recorder_note_frame(Recorder *recorder, bool is_idr);
/* After the packet has been read. While no frame is open, it is no part of the next one. */
void recorder_add(Recorder *recorder, const uint8_t *packet, bool frame_is_open);
