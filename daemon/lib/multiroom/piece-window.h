/* Puts the pieces of one stream in order, and knows which to ask for again. It has no
 * clock. */
#pragma once

#include "lib/multiroom/message.h"
#include "lib/playout/transit.h"

#define PIECE_WINDOW_SIZE 4096U
/* Pictures that come late are better than the damage and the IDR that a loss costs. */
#define PIECE_MAX_WAIT MSEC(500)

/* Zero is the initial state. */
typedef struct {
    struct PieceSlot **slots;
    uint32_t first, end; /* sequence numbers */
    Transit reordering;  /* how long a piece that was only overtaken is missed */
    uint32_t resent, lost;
} PieceWindow;

void piece_window_clear(PieceWindow *window);
/* Copies the piece, unless it is a duplicate or too late. */
void piece_window_add(PieceWindow *window, const MultiroomPiece *piece, Usec now);
/* All before that sequence number have been sent. */
void piece_window_expect(PieceWindow *window, uint32_t end, Usec now);
/* The next piece, which the caller frees with g_free, or NULL. Missing ones are given up after
 * PIECE_MAX_WAIT, or for a later one whose presentation time is before `pressing`. */
MultiroomPiece *piece_window_take(PieceWindow *window, Usec now, Usec pressing);
/* Fills in those that it is time to ask for, if any. `round_trip` is the longest to expect. */
void piece_window_ask(PieceWindow *window, Usec now, Usec round_trip, MultiroomResend *request);

static inline bool piece_window_is_empty(const PieceWindow *window) {
    return window->first == window->end;
}
