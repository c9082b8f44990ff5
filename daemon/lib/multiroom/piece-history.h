/* The pieces of one stream that a leader has lately sent to one follower, to be sent again on
 * request. */
#pragma once

#include "lib/multiroom/message.h"

/* Zero is the initial state. */
typedef struct {
    GArray *entries;
    uint32_t next; /* the sequence number to come */
} PieceHistory;

/* Gives the piece its sequence number, and keeps it. It points into the unit. */
void piece_history_add(PieceHistory *history, MultiroomPiece *piece, GBytes *unit, Usec now);
/* NULL if it is not kept. It is valid until the next change. */
const MultiroomPiece *piece_history_find(const PieceHistory *history, uint32_t sequence);
/* Frees the pieces. The numbering goes on. */
void piece_history_clear(PieceHistory *history);
