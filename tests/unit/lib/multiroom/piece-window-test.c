/* Asking for pieces again, on a simulated link. */
#include "lib/multiroom/piece-history.h"
#include "lib/multiroom/piece-window.h"
#include "suites.h"

#define JITTER_MS 40
#define PIECES 60000

static void add(PieceWindow *window, uint32_t sequence, Usec due, Usec now) {
    piece_window_add(
        window,
        &(MultiroomPiece){
            .due = due, .data = (const uint8_t *)"a", .length = 1, .sequence = sequence},
        now);
}

/* The next sequence number that comes out, or -1. */
static int64_t take(PieceWindow *window, Usec now, Usec pressing) {
    g_autofree MultiroomPiece *piece = piece_window_take(window, now, pressing);
    return piece ? (int64_t)piece->sequence : -1;
}

START_TEST(a_missing_piece_is_given_up_only_when_it_is_of_no_use) {
    PieceWindow window = {0};
    add(&window, 1, MSEC(200), MSEC(100));
    add(&window, 3, MSEC(900), MSEC(100));
    ck_assert_int_eq(take(&window, MSEC(150), MSEC(200)), -1);
    ck_assert_int_eq(take(&window, MSEC(150), MSEC(201)), 1);
    ck_assert_int_eq(take(&window, MSEC(599), 0), -1);
    ck_assert_int_eq(take(&window, MSEC(600), 0), 3);
    add(&window, 2, 0, MSEC(601));
    ck_assert(piece_window_is_empty(&window) && window.lost == 2);
    add(&window, 1 << 30, 0, MSEC(602));
    ck_assert_int_eq(take(&window, MSEC(602), 0), 1 << 30);
    piece_window_clear(&window);
}
END_TEST

typedef struct {
    bool is_request;
    MultiroomPiece piece;
} Packet;

/* What arrives in each of the next milliseconds. */
static GArray *air[JITTER_MS + 1];

static void transmit(GRand *dice, unsigned ms, Packet packet) {
    if (g_rand_int_range(dice, 0, 100) > 0)
        g_array_append_val(air[(ms + g_rand_int_range(dice, 1, JITTER_MS + 1)) % G_N_ELEMENTS(air)],
                           packet);
}

/* 1% is lost each way, packets overtake each other, and the numbers wrap. */
START_TEST(all_comes_in_order_for_few_copies) {
    g_autoptr(GRand) dice = g_rand_new_with_seed(1);
    g_autoptr(GBytes) unit = g_bytes_new_static("a", 1);
    uint32_t next = UINT32_MAX - 1000;
    PieceHistory history = {.next = next};
    PieceWindow window = {.first = next, .end = next};
    unsigned copies = 0;
    for (size_t i = 0; i < G_N_ELEMENTS(air); i++)
        air[i] = g_array_new(FALSE, FALSE, sizeof(Packet));
    for (unsigned ms = 1; ms < PIECES + 300; ms++) {
        MultiroomPiece piece = {.data = (const uint8_t *)"a", .length = 1};
        piece_history_add(&history, &piece, unit, MSEC(ms));
        transmit(dice, ms, (Packet){false, piece});
        GArray *arrived = air[ms % G_N_ELEMENTS(air)];
        for (unsigned i = 0; i < arrived->len; i++) {
            Packet packet = g_array_index(arrived, Packet, i);
            if (packet.is_request) {
                packet = (Packet){false, *piece_history_find(&history, packet.piece.sequence)};
                packet.piece.is_resent = true;
                transmit(dice, ms, packet);
                copies++;
            } else {
                piece_window_add(&window, &packet.piece, MSEC(ms));
            }
        }
        g_array_set_size(arrived, 0);
        for (int64_t sequence; (sequence = take(&window, MSEC(ms), 0)) >= 0; next++)
            if (sequence != next)
                ck_abort_msg("piece %u is missing", next);
        MultiroomResend request;
        piece_window_ask(&window, MSEC(ms), MSEC(2 * JITTER_MS), &request);
        for (unsigned i = 0; i < request.count; i++)
            transmit(dice, ms, (Packet){true, {.sequence = request.sequences[i]}});
    }
    ck_assert(history.next - next < 300 && window.lost == 0 && window.resent > PIECES / 200);
    ck_assert_uint_lt(copies, PIECES / 20);
    ck_assert(history.entries->len < 2100 && !piece_history_find(&history, history.next));
    piece_window_clear(&window);
    piece_history_clear(&history);
    for (size_t i = 0; i < G_N_ELEMENTS(air); i++)
        g_array_unref(air[i]);
}
END_TEST

void piece_window_tests(TCase *tests) {
    tcase_add_test(tests, a_missing_piece_is_given_up_only_when_it_is_of_no_use);
    tcase_add_test(tests, all_comes_in_order_for_few_copies);
}
