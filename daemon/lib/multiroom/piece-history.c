#include "lib/multiroom/piece-history.h"

#include "lib/multiroom/piece-window.h"

typedef struct {
    MultiroomPiece piece;
    GBytes *unit;
    Usec added;
} Entry;

static void clear_entry(void *entry) {
    g_bytes_unref(((Entry *)entry)->unit);
}

void piece_history_add(PieceHistory *history, MultiroomPiece *piece, GBytes *unit, Usec now) {
    if (!history->entries) {
        history->entries = g_array_new(FALSE, FALSE, sizeof(Entry));
        g_array_set_clear_func(history->entries, clear_entry);
    }
    GArray *entries = history->entries;
    /* The older half goes at once, since the rest must move each time. */
    unsigned half = entries->len / 2;
    if (half > 0 && (half >= PIECE_WINDOW_SIZE ||
                     now - g_array_index(entries, Entry, half).added > 2 * PIECE_MAX_WAIT))
        g_array_remove_range(entries, 0, half);
    piece->sequence = history->next++;
    g_array_append_vals(entries, &(Entry){*piece, g_bytes_ref(unit), now}, 1);
}

const MultiroomPiece *piece_history_find(const PieceHistory *history, uint32_t sequence) {
    uint32_t back = history->next - sequence;
    return history->entries && back > 0 && back <= history->entries->len
               ? &g_array_index(history->entries, Entry, history->entries->len - back).piece
               : NULL;
}

void piece_history_clear(PieceHistory *history) {
    g_clear_pointer(&history->entries, g_array_unref);
}
