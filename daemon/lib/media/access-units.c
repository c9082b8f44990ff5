/* Finds the end of each video frame without waiting for the next, which costs stock demuxers a
 * frame interval and loses the last picture before a still screen.
 *
 * Nothing in a transport stream marks that end for certain, but three signs usually do. What
 * follows each sign shows whether it told the truth. A rule is acted on once it has been right
 * twice, and never again once it has been wrong. With no rule to go by, a pause in the stream ends
 * the frame, unless it looks unfinished: then it waits for its tail, however late that is. */
#include "lib/media/access-units.h"

#include <string.h>

#include "base/bytes.h"

#define CONFIRMATIONS_NEEDED 2
/* A PES this long is more likely the first part of a frame than exactly a whole one. */
#define SUSPICIOUS_PES_LENGTH 65000
#define UNSIGNED_RUN_LIMIT 3

#define MIN_IDLE MSEC(4)
/* For a sign whose rule is not yet trusted. */
#define TRIAL_IDLE MSEC(20)
/* After this, the tail of an unfinished frame may be lost, with no later packet to show the gap. */
#define LONG_IDLE MSEC(250)

void framer_init(Framer *framer, const FramerCallbacks *callbacks, void *data) {
    *framer = (Framer){.callbacks = callbacks, .data = data, .bytes = g_byte_array_new()};
}

void framer_deinit(Framer *framer) {
    g_byte_array_unref(framer->bytes);
}

static bool holds_picture(const Framer *framer) {
    return framer->state == FRAMER_COLLECTING && framer->summary.has_slice;
}

static void emit(Framer *framer, bool is_key) {
    Frame frame = {framer->bytes->data,  framer->bytes->len, framer->pts, framer->dts, is_key,
                   framer->last_arrival, framer->rtp_time};
    framer->callbacks->frame(framer->data, &frame);
}

static void hand_over(Framer *framer, FrameEnd reason) {
    framer->state = FRAMER_HANDED_OVER;
    framer->counts.ended_by[reason]++;
    emit(framer, framer->summary.is_key);
}

static void give_up_frame(Framer *framer) {
    if (framer->state != FRAMER_SKIPPING)
        framer->counts.damaged++;
    framer->state = FRAMER_SKIPPING;
    framer->signs = 0;
    framer->callbacks->damage(framer->data);
}

void framer_lose(Framer *framer) {
    /* Decoders conceal a missing end better than a missing frame. */
    if (holds_picture(framer))
        emit(framer, false);
    framer->undecided = false;
    give_up_frame(framer);
}

static void judge_signs(Framer *framer, bool were_right) {
    for (unsigned rule = 0; rule < FRAME_RULES; rule++) {
        if (!(framer->signs & 1U << rule))
            continue;
        if (were_right) {
            framer->confirmations[rule] =
                MIN(framer->confirmations[rule] + 1, CONFIRMATIONS_NEEDED);
        } else {
            framer->disproved[rule] = true;
            framer->counts.rules_off++;
        }
    }
    framer->signs = 0;
}

static void open_picture(Framer *framer) {
    /* Parameter sets sent in a PES of their own belong to the picture that follows. */
    if (framer->state != FRAMER_COLLECTING || framer->summary.has_slice) {
        if (holds_picture(framer))
            hand_over(framer, FRAME_END_NEXT);
        if (framer->state != FRAMER_SKIPPING)
            framer->unsigned_run =
                framer->signs ? 0 : MIN(framer->unsigned_run + 1, UNSIGNED_RUN_LIMIT);
        judge_signs(framer, true);
        framer->longest_pause -= framer->longest_pause / 64;
        framer->last_tail_was_late = framer->tail_is_late;
        framer->tail_is_late = framer->is_overdue = false;
        framer->short_datagram = false;
        framer->state = FRAMER_COLLECTING;
        framer->summary = (NalSummary){0};
        framer->pts = framer->dts = PES_NO_TIME;
        framer->rtp_time = framer->datagram_time;
        g_byte_array_set_size(framer->bytes, 0);
    }
    if (framer->header.pts != PES_NO_TIME) {
        framer->pts = framer->header.pts;
        framer->dts = framer->header.dts;
    }
}

static void append(Framer *framer, const uint8_t *data, size_t size, Usec now) {
    if (size == 0 || framer->state == FRAMER_SKIPPING)
        return;
    /* Zeros may trail any frame, so they prove nothing. */
    if (framer->summary.has_slice && !bytes_all_are(data, size, 0)) {
        judge_signs(framer, false);
        framer->sends_short_in_frame |= framer->short_datagram;
        framer->tail_is_late |= framer->is_overdue;
        framer->longest_pause =
            MAX(framer->longest_pause, MIN(now - framer->last_arrival, LONG_IDLE));
        if (framer->state == FRAMER_HANDED_OVER)
            give_up_frame(framer);
    }
    if (framer->state != FRAMER_COLLECTING)
        return;
    if (framer->bytes->len + size > FRAMER_MAX_FRAME_SIZE) {
        give_up_frame(framer);
        return;
    }
    g_byte_array_append(framer->bytes, data, (unsigned)size);
    bool was_key = framer->summary.is_key;
    nal_summarize(framer->codec, &framer->summary, framer->bytes->data, framer->bytes->len);
    framer->counts.keys_begun += framer->summary.is_key && !was_key;
    framer->last_arrival = now;
    framer->is_overdue = false;
}

/* Returns false while the PES has too few bytes to tell, and keeps those. */
static bool decide_opening(Framer *framer, const PesPiece *piece, Usec now) {
    size_t kept = framer->opening_size;
    size_t added = MIN(piece->size, NAL_OPENING_SIZE - kept);
    memcpy(framer->opening + kept, piece->data, added);
    framer->opening_size += added;

    NalOpening opening = nal_opening(framer->codec, framer->opening, framer->opening_size);
    if (opening == NAL_UNDECIDED)
        return false;
    framer->undecided = false;
    if (opening == NAL_NEW_PICTURE)
        open_picture(framer);
    append(framer, framer->opening, kept, now);
    return true;
}

static void note_sign(Framer *framer, FrameEnd rule) {
    if (framer->state == FRAMER_SKIPPING || framer->undecided || !framer->summary.has_slice ||
        framer->disproved[rule])
        return;
    framer->signs |= 1U << rule;
    if (holds_picture(framer) && !framer->more_promised &&
        framer->confirmations[rule] == CONFIRMATIONS_NEEDED)
        hand_over(framer, rule);
}

void framer_add(Framer *framer, const PesReader *pes, const PesPiece *piece, bool stuffed,
                Usec now) {
    if (piece->first && !framer->undecided) {
        framer->undecided = true;
        framer->opening_size = 0;
        framer->header = pes->header;
    }
    if (piece->size == 0 || (framer->undecided && !decide_opening(framer, piece, now)))
        return;
    append(framer, piece->data, piece->size, now);

    framer->more_promised = pes->missing > 0;
    if (piece->last && pes->header.length >= SUSPICIOUS_PES_LENGTH)
        return;
    if (piece->last)
        note_sign(framer, FRAME_END_LENGTH);
    if (stuffed)
        note_sign(framer, FRAME_END_STUFFING);
}

void framer_begin_datagram(Framer *framer, uint32_t rtp_time) {
    framer->datagram_time = rtp_time;
}

void framer_end_datagram(Framer *framer, bool marker, bool is_short) {
    framer->short_datagram = is_short;
    if (marker)
        note_sign(framer, FRAME_END_MARKER);
}

bool framer_is_open(const Framer *framer) {
    return framer->state == FRAMER_COLLECTING || framer->undecided;
}

static bool sign_is_expected(const Framer *framer) {
    return framer->unsigned_run < UNSIGNED_RUN_LIMIT;
}

static bool looks_unfinished(const Framer *framer) {
    if (framer->more_promised)
        return true;
    if (framer->signs)
        return false;
    if (sign_is_expected(framer))
        return !framer->short_datagram || framer->sends_short_in_frame;
    return 2 * framer->longest_pause > LONG_IDLE;
}

Usec framer_deadline(const Framer *framer) {
    if (!holds_picture(framer) || framer->is_overdue)
        return USEC_NEVER;
    if (looks_unfinished(framer))
        return framer->last_arrival + LONG_IDLE;
    Usec least = sign_is_expected(framer) ? TRIAL_IDLE : MIN_IDLE;
    return framer->last_arrival + CLAMP(2 * framer->longest_pause, least, LONG_IDLE);
}

void framer_tick(Framer *framer, Usec now) {
    if (now < framer_deadline(framer))
        return;
    if (!looks_unfinished(framer)) {
        hand_over(framer, FRAME_END_IDLE);
        return;
    }
    /* A key frame ends the wait either way. A source that holds every tail back until its next
     * frame would do the same with that one, and so is not asked again. */
    framer->is_overdue = true;
    if (!framer->last_tail_was_late)
        framer->callbacks->damage(framer->data);
}
