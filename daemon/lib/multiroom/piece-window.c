#include "lib/multiroom/piece-window.h"

#include <string.h>

/* A few pieces are asked for again without waiting for the answer, in case that is lost too. For
 * many, the copies would only load a link that is bad already. */
#define ASK_INTERVAL MSEC(20)
#define FEW_PIECES 16

struct PieceSlot {
    MultiroomPiece *piece; /* with its data after it; NULL while it is missing */
    Usec missed_at, asked_at;
};

static struct PieceSlot *slot_of(const PieceWindow *window, uint32_t sequence) {
    return window->slots[sequence % PIECE_WINDOW_SIZE];
}

static MultiroomPiece *take_first(PieceWindow *window) {
    g_autofree struct PieceSlot *slot = slot_of(window, window->first++);
    window->lost += !slot->piece;
    return slot->piece;
}

void piece_window_clear(PieceWindow *window) {
    while (!piece_window_is_empty(window))
        g_free(take_first(window));
    g_clear_pointer(&window->slots, g_free);
}

void piece_window_expect(PieceWindow *window, uint32_t end, Usec now) {
    if ((int32_t)(end - window->end) <= 0)
        return;
    if (end - window->first > PIECE_WINDOW_SIZE) {
        piece_window_clear(window);
        window->lost += end - 1 - window->end;
        window->first = window->end = end - 1;
    }
    if (!window->slots)
        window->slots = g_new(struct PieceSlot *, PIECE_WINDOW_SIZE);
    while (window->end != end)
        window->slots[window->end++ % PIECE_WINDOW_SIZE] = g_memdup2(
            &(struct PieceSlot){.piece = NULL, .missed_at = now}, sizeof(struct PieceSlot));
}

void piece_window_add(PieceWindow *window, const MultiroomPiece *piece, Usec now) {
    piece_window_expect(window, piece->sequence + 1, now);
    if (piece->sequence - window->first >= window->end - window->first)
        return;
    struct PieceSlot *slot = slot_of(window, piece->sequence);
    if (!piece->is_resent)
        transit_observe(&window->reordering, slot->missed_at, now);
    if (slot->piece)
        return;
    window->resent += piece->is_resent;
    slot->piece = g_malloc(sizeof *piece + piece->length);
    *slot->piece = *piece;
    slot->piece->data = memcpy(slot->piece + 1, piece->data, piece->length);
}

MultiroomPiece *piece_window_take(PieceWindow *window, Usec now, Usec pressing) {
    uint32_t next = window->first;
    while (next != window->end && !slot_of(window, next)->piece)
        next++;
    bool is_pressing = next != window->end && slot_of(window, next)->piece->due < pressing;
    while (window->first != next &&
           (is_pressing || now - slot_of(window, window->first)->missed_at >= PIECE_MAX_WAIT))
        take_first(window);
    return window->first == next && next != window->end ? take_first(window) : NULL;
}

void piece_window_ask(PieceWindow *window, Usec now, Usec round_trip, MultiroomResend *request) {
    Usec patience = transit_jitter(&window->reordering);
    unsigned missing = 0;
    request->count = 0;
    for (uint32_t sequence = window->first;
         sequence != window->end && request->count < MULTIROOM_MAX_ASKED; sequence++) {
        struct PieceSlot *slot = slot_of(window, sequence);
        if (slot->piece || now - slot->missed_at <= patience)
            continue;
        Usec interval = ASK_INTERVAL + (++missing > FEW_PIECES ? round_trip : 0);
        if (slot->asked_at && now - slot->asked_at < interval)
            continue;
        slot->asked_at = now;
        request->sequences[request->count++] = sequence;
    }
}
