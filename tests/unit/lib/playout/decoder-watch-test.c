/* A model of a decoder that takes in any number of frames, behind the real backlog rule. */
#include "lib/playout/backlog.h"
#include "lib/playout/decoder-watch.h"
#include "suites.h"

#define INTERVAL (SECONDS(1) / 60)
#define MAX_INSIDE 4096

typedef struct {
    Usec decoding;
    unsigned holds; /* frames that must follow one before it comes out */
    bool drops;     /* every picture, as after a loss */
} Model;

typedef struct {
    Usec worst, last; /* from a frame's due time to its picture */
    unsigned pictures, skips, verdicts[3];
} Outcome;

static Outcome run(Model model, Usec duration) {
    static Usec due_times[MAX_INSIDE];
    static Usec fed_times[MAX_INSIDE];
    DecoderWatch watch = {0};
    Backlog backlog = {0};
    Outcome outcome = {0};
    unsigned fed = 0;
    Usec due = 1;
    Usec busy_since = 0;
    bool is_idr = true;
    for (Usec now = 1; now < duration; now += 250) {
        unsigned next = outcome.pictures;
        if (fed <= next + model.holds || (model.drops && next > 0)) {
            busy_since = now;
        } else if (now - busy_since >= model.decoding) {
            decoder_watch_add_picture(&watch, fed_times[next % MAX_INSIDE], now);
            outcome.last = now - due_times[outcome.pictures++ % MAX_INSIDE];
            outcome.worst = MAX(outcome.worst, outcome.last);
            busy_since = now;
        }
        if (now < decoder_watch_wait_until(&watch) || now < due)
            continue;
        Usec lateness = now - due + decoder_watch_time_inside(&watch);
        if (backlog_judge(&backlog, lateness, due + INTERVAL <= now, now) == BACKLOG_DROP) {
            decoder_watch_note_overload(&watch);
            outcome.skips++;
            due = now;
            is_idr = true;
            continue;
        }
        due_times[fed % MAX_INSIDE] = due;
        fed_times[fed++ % MAX_INSIDE] = now;
        WatchedFrame frame = {.size = 1000, .is_idr = is_idr, .is_damaged = model.drops && fed > 1};
        outcome.verdicts[decoder_watch_add_frame(&watch, frame, now)]++;
        due += INTERVAL;
        is_idr = false;
    }
    return outcome;
}

START_TEST(an_overloaded_decoder_stays_under_400_ms) {
    Outcome outcome = run((Model){.decoding = MSEC(18 + 6 * _i)}, SECONDS(60));
    ck_assert_int_lt(outcome.worst, MSEC(400));
    ck_assert(outcome.skips > 0 && outcome.pictures > 0.99 * 60000 / (18 + 6 * _i));
}

START_TEST(a_decoder_that_holds_frames_back_gets_as_many_as_it_needs) {
    Outcome outcome = run((Model){.decoding = MSEC(5), .holds = (unsigned)_i}, SECONDS(20));
    ck_assert_int_lt(outcome.last, _i * INTERVAL + MSEC(6));
    ck_assert_uint_eq(outcome.verdicts[DECODER_STALLED], 0);
    ck_assert_uint_gt(outcome.pictures, 18 * 60);
}

START_TEST(pictures_that_are_dropped_after_a_loss_are_no_stall_and_hold_no_frame_up) {
    Outcome outcome = run((Model){.decoding = MSEC(5), .drops = true}, SECONDS(10));
    ck_assert_uint_eq(outcome.verdicts[DECODER_STALLED] + outcome.skips, 0);
    ck_assert_uint_gt(outcome.verdicts[DECODER_OVERFED], 0);
}

START_TEST(a_decoder_that_gives_nothing_for_an_idr_has_stalled) {
    ck_assert_uint_gt(run((Model){.holds = 1000}, SECONDS(2)).verdicts[DECODER_STALLED], 0);
}

void decoder_watch_tests(TCase *tests) {
    tcase_add_loop_test(tests, an_overloaded_decoder_stays_under_400_ms, 0, 8);
    tcase_add_loop_test(tests, a_decoder_that_holds_frames_back_gets_as_many_as_it_needs, 0, 17);
    tcase_add_test(tests, pictures_that_are_dropped_after_a_loss_are_no_stall_and_hold_no_frame_up);
    tcase_add_test(tests, a_decoder_that_gives_nothing_for_an_idr_has_stalled);
}
