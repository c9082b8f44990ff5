/* When an access unit is handed over, and what a wrong end-of-frame hint costs. */
#include "lib/media/access-units.h"
#include "suites.h"

static const uint8_t opening[] = {0, 0, 0, 1, 0x09, 0xf0, 0, 0, 1, 0x41, 0x9a, 7};
static const uint8_t later_slice[] = {0, 0, 1, 0x41, 0x42, 7};
static const uint8_t middle[] = {1, 2, 3, 4};

enum {
    STARTS = 1,
    ENDS_PES = 2,
    STUFFED = 4,
    MARKED = 8,
    PROMISES_MORE = 16,
    SHORT = 32,
};

static AccessUnits access_units;
static Usec now;
static unsigned frames, damages;
static size_t last_size;

static void on_frame(void *data, const Frame *frame) {
    frames++;
    last_size = frame->size;
}

static void on_damage(void *data) {
    damages++;
}

static void set_up(void) {
    static const AccessUnitsCallbacks callbacks = {.frame = on_frame, .damage = on_damage};
    access_units_init(&access_units, &callbacks, NULL);
    now = frames = damages = 0;
}

static void tear_down(void) {
    access_units_deinit(&access_units);
}

static void add_bytes(const uint8_t *data, size_t size, unsigned flags) {
    PesReader pes = {.missing = flags & PROMISES_MORE};
    PesPiece piece = {flags & STARTS, flags & ENDS_PES, data, size};
    access_units_add(&access_units, &pes, &piece, flags & STUFFED, now);
    access_units_end_datagram(&access_units, flags & MARKED, flags & SHORT);
}

#define ADD(bytes, flags) add_bytes(bytes, sizeof(bytes), flags)

static void pass(Usec time) {
    now += time;
    access_units_tick(&access_units, now);
}

static void add_frames(unsigned count, unsigned hint) {
    for (unsigned i = 0; i < count; i++) {
        ADD(opening, STARTS);
        ADD(middle, hint);
        pass(MSEC(33));
    }
}

static const unsigned hints[FRAME_RULES] = {ENDS_PES, MARKED, STUFFED};

START_TEST(proven_hint_hands_over_at_once) {
    add_frames(2, hints[_i]);
    ck_assert_uint_eq(access_units.counts.ended_by[FRAME_END_IDLE], 2);
    ADD(opening, STARTS);
    ADD(middle, hints[_i]);
    ck_assert(frames == 3 && access_units.counts.ended_by[_i] == 1 && last_size == 16);
}
END_TEST

/* The PES is cut into two pieces at every place. */
START_TEST(filler_is_no_part_of_either_picture) {
    static const uint8_t both[] = {0, 0, 0,    1, 0x0c, 0xff, 0xff, 0x80, 0,
                                   0, 1, 0x0b, 0, 0,    1,    0x41, 0x9a, 7};
    add_frames(3, STUFFED);
    add_bytes(both, (size_t)_i, STARTS);
    add_bytes(both + _i, sizeof both - (size_t)_i, STUFFED);
    ck_assert(frames == 4 && last_size == 6 && damages == 0 && access_units.counts.rules_off == 0);
}
END_TEST

START_TEST(hint_that_is_wrong_from_the_start_costs_nothing) {
    for (unsigned i = 1; i <= 5; i++) {
        ADD(opening, STARTS | hints[_i]);
        ADD(later_slice, STARTS | hints[_i]);
        pass(MSEC(33));
    }
    ck_assert(frames == 5 && last_size == 18 && damages == 0 && access_units.counts.rules_off == 1);
}
END_TEST

START_TEST(hint_that_is_wrong_later_costs_one_frame) {
    add_frames(5, hints[_i]);
    for (unsigned i = 0; i < 5; i++) {
        ADD(opening, STARTS | hints[_i]);
        ADD(middle, 0);
        pass(MSEC(33));
    }
    ck_assert(damages == 1 && frames == 10 && last_size == 16 && access_units.disproved[_i]);
}
END_TEST

START_TEST(pause_in_mid_frame_is_waited_out) {
    add_frames(3, STUFFED);
    ADD(opening, STARTS);
    pass(MSEC(200));
    ADD(middle, STUFFED);
    ck_assert(frames == 4 && last_size == 16 && damages == 0);
}
END_TEST

START_TEST(last_frame_without_a_hint_comes_if_its_datagram_is_short) {
    add_frames(3, STUFFED);
    add_frames(1, SHORT);
    ck_assert(frames == 4 && damages == 0 && access_units_deadline(&access_units) == USEC_NEVER);
}
END_TEST

START_TEST(last_frame_that_looks_unfinished_is_pushed_out_by_an_idr) {
    add_frames(3, STUFFED);
    add_frames(1, 0);
    pass(MSEC(250));
    ck_assert(frames == 3 && damages == 1 && access_units_deadline(&access_units) == USEC_NEVER);
    ADD(opening, STARTS);
    ck_assert(frames == 4 && last_size == 16);
}
END_TEST

static const struct {
    unsigned head, tail;
} late_tails[] = {{0, STUFFED}, {PROMISES_MORE, ENDS_PES}, {0, MARKED}, {0, 0}};

START_TEST(late_tail_is_waited_for_and_costs_one_request) {
    for (unsigned i = 0; i < 10; i++) {
        ADD(opening, STARTS | late_tails[_i].head);
        ck_assert(frames == i && (i == 0 || last_size == 16));
        pass(MSEC(500));
        ck_assert_uint_eq(frames, i);
        ADD(middle, late_tails[_i].tail);
    }
    ck_assert(damages == 1 && access_units.counts.damaged == 0);
}
END_TEST

START_TEST(short_datagram_means_nothing_once_one_came_in_mid_frame) {
    for (unsigned i = 1; i <= 4; i++) {
        ADD(opening, STARTS | SHORT);
        pass(i == 4 ? MSEC(100) : 0);
        ADD(middle, STUFFED);
        pass(MSEC(33));
        ck_assert(frames == i && last_size == 16 && damages == 0);
    }
}
END_TEST

START_TEST(idle_timer_is_short_and_learns) {
    add_frames(4, 0);
    ADD(opening, STARTS);
    ck_assert_int_eq(access_units_deadline(&access_units), now + MSEC(4));
    pass(MSEC(6));
    ADD(middle, 0);
    ck_assert_uint_eq(damages, 1);
    ADD(opening, STARTS);
    pass(MSEC(6));
    ADD(middle, 0);
    pass(MSEC(12));
    ck_assert(damages == 1 && last_size == 16);
}
END_TEST

START_TEST(promised_bytes_that_never_come_are_damage) {
    add_frames(3, STUFFED);
    ADD(opening, STARTS | STUFFED | PROMISES_MORE);
    ck_assert_uint_eq(frames, 3);
    pass(MSEC(250));
    ck_assert_uint_eq(damages, 1);
}
END_TEST

START_TEST(loss_disproves_no_rule) {
    add_frames(3, STUFFED);
    access_units_lose(&access_units);
    ADD(middle, STUFFED);
    add_frames(1, STUFFED);
    ck_assert(frames == 4 && access_units.counts.rules_off == 0);
}
END_TEST

START_TEST(parameter_sets_join_their_picture_even_byte_by_byte) {
    static const uint8_t sets[] = {0, 0, 0, 1, 0x67, 0x42, 0, 0, 0, 1, 0x68, 0xce};
    add_frames(3, ENDS_PES);
    ADD(sets, STARTS | ENDS_PES);
    for (size_t i = 0; i < sizeof opening; i++)
        add_bytes(opening + i, 1, i == 0 ? STARTS : i + 1 == sizeof opening ? ENDS_PES : 0);
    ck_assert(frames == 4 && last_size == 24 && access_units.counts.rules_off == 0);
}
END_TEST

START_TEST(endless_frame_is_given_up) {
    ADD(opening, STARTS);
    for (size_t size = 0; size < ACCESS_UNITS_MAX_FRAME_SIZE; size += sizeof middle)
        ADD(middle, 0);
    ck_assert(frames == 0 && damages == 1 &&
              access_units.bytes->len <= ACCESS_UNITS_MAX_FRAME_SIZE);
}
END_TEST

void access_units_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, proven_hint_hands_over_at_once, 0, FRAME_RULES);
    tcase_add_loop_test(tests, hint_that_is_wrong_from_the_start_costs_nothing, 0, FRAME_RULES);
    tcase_add_loop_test(tests, hint_that_is_wrong_later_costs_one_frame, 0, FRAME_RULES);
    tcase_add_test(tests, pause_in_mid_frame_is_waited_out);
    tcase_add_test(tests, last_frame_without_a_hint_comes_if_its_datagram_is_short);
    tcase_add_test(tests, last_frame_that_looks_unfinished_is_pushed_out_by_an_idr);
    tcase_add_loop_test(tests, late_tail_is_waited_for_and_costs_one_request, 0,
                        G_N_ELEMENTS(late_tails));
    tcase_add_test(tests, short_datagram_means_nothing_once_one_came_in_mid_frame);
    tcase_add_test(tests, idle_timer_is_short_and_learns);
    tcase_add_test(tests, promised_bytes_that_never_come_are_damage);
    tcase_add_test(tests, loss_disproves_no_rule);
    tcase_add_test(tests, parameter_sets_join_their_picture_even_byte_by_byte);
    tcase_add_test(tests, endless_frame_is_given_up);
    tcase_add_loop_test(tests, filler_is_no_part_of_either_picture, 0, 18);
}
