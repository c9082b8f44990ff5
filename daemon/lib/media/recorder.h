/* A copy of the transport stream that a player can open: the tables, a key frame, and all after. */
#pragma once

#include <glib.h>

#include "lib/media/ts-packet.h"

/* Zero is the initial state. */
typedef struct {
    uint8_t tables[2][TS_PACKET_SIZE]; /* the last PAT and PMT */
    GByteArray *copy;                  /* borrowed; NULL while no copy is wanted */
    GByteArray *frame; /* the packets of one that may be a key frame; NULL after it */
} Tap;

/* Appends to copy from the next key frame on; or with NULL stops. */
void tap_set(Tap *tap, GByteArray *copy);

void tap_note_table(Tap *tap, bool is_pmt, const uint8_t *packet);
void tap_note_frame(Tap *tap, bool is_key);
/* After the packet has been read. While no frame is open, it is no part of the next one. */
void tap_add(Tap *tap, const uint8_t *packet, bool frame_is_open);
