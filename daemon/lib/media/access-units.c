/* Finds the end of each video frame without waiting for the next, which costs stock demuxers a
 * frame interval and loses the last picture before a still screen.
 *
 * Nothing in a transport stream marks that end for certain, but there are three hints: the PES
 * length, the RTP marker, and stuffing in a TS packet. The data after a hint shows whether it was
 * right. Each kind of hint is a rule, which is used once it has been right twice, and never again
 * once it has been wrong. With no trusted rule, a pause in the stream ends the frame, unless it
 * looks unfinished: then it waits for its tail, however late that is. */
#include "lib/media/access-units.h"

#include <string.h>

#include "base/bytes.h"

#define CONFIRMATIONS_NEEDED 2
/* A PES this long is more likely the first part of a frame than exactly a whole one. */
#define SUSPICIOUS_PES_LENGTH 65000
#define MAX_FRAMES_WITHOUT_HINT 3

#define MIN_IDLE MSEC(4)
/* For a hint whose rule is not yet trusted. */
#define TRIAL_IDLE MSEC(20)
/* After this, the tail of an unfinished frame may be lost, with no later packet to show the gap. */
#define LONG_IDLE MSEC(250)

void access_units_init(AccessUnits *units, const AccessUnitsCallbacks *callbacks, void *data) {
    *units = (AccessUnits){.callbacks = callbacks, .data = data, .bytes = g_byte_array_new()};
}

void access_units_deinit(AccessUnits *units) {
    g_byte_array_unref(units->bytes);
}

static bool holds_picture(const AccessUnits *units) {
    return units->state == ACCESS_UNITS_COLLECTING && units->summary.has_slice;
}

static void emit(AccessUnits *units, bool is_idr) {
    Frame frame = {units->bytes->data,  units->bytes->len, units->pts, units->dts, is_idr,
                   units->last_arrival, units->rtp_time};
    units->callbacks->frame(units->data, &frame);
}

static void hand_over(AccessUnits *units, FrameEnd reason) {
    units->state = ACCESS_UNITS_HANDED_OVER;
    units->counts.ended_by[reason]++;
    emit(units, units->summary.is_idr);
}

static void give_up_frame(AccessUnits *units) {
    if (units->state != ACCESS_UNITS_SKIPPING)
        units->counts.damaged++;
    units->state = ACCESS_UNITS_SKIPPING;
    units->hints = 0;
    units->callbacks->damage(units->data);
}

void access_units_lose(AccessUnits *units) {
    /* Decoders conceal a missing end better than a missing frame. */
    if (holds_picture(units))
        emit(units, false);
    units->undecided = units->is_in_filler = false;
    give_up_frame(units);
}

static void judge_hints(AccessUnits *units, bool were_right) {
    for (unsigned rule = 0; rule < FRAME_RULES; rule++) {
        if (!(units->hints & 1U << rule))
            continue;
        if (were_right) {
            units->confirmations[rule] = MIN(units->confirmations[rule] + 1, CONFIRMATIONS_NEEDED);
        } else {
            units->disproved[rule] = true;
            units->counts.rules_off++;
        }
    }
    units->hints = 0;
}

static void open_picture(AccessUnits *units) {
    /* Parameter sets sent in a PES of their own belong to the picture that follows. */
    if (units->state != ACCESS_UNITS_COLLECTING || units->summary.has_slice) {
        if (holds_picture(units))
            hand_over(units, FRAME_END_NEXT);
        if (units->state != ACCESS_UNITS_SKIPPING)
            units->frames_without_hint =
                units->hints ? 0 : MIN(units->frames_without_hint + 1, MAX_FRAMES_WITHOUT_HINT);
        judge_hints(units, true);
        units->longest_pause -= units->longest_pause / 64;
        units->last_tail_was_late = units->tail_is_late;
        units->tail_is_late = units->is_overdue = false;
        units->short_datagram = false;
        units->state = ACCESS_UNITS_COLLECTING;
        units->summary = (NalSummary){0};
        units->pts = units->dts = PES_NO_TIME;
        units->rtp_time = units->datagram_time;
        g_byte_array_set_size(units->bytes, 0);
    }
    if (units->header.pts != PES_NO_TIME) {
        units->pts = units->header.pts;
        units->dts = units->header.dts;
    }
}

static void append(AccessUnits *units, const uint8_t *data, size_t size, Usec now) {
    if (size == 0 || units->state == ACCESS_UNITS_SKIPPING)
        return;
    /* Zeros may trail any frame, so they prove nothing. */
    if (units->summary.has_slice && !bytes_all_are(data, size, 0)) {
        judge_hints(units, false);
        units->sends_short_in_frame |= units->short_datagram;
        units->tail_is_late |= units->is_overdue;
        units->longest_pause = MAX(units->longest_pause, MIN(now - units->last_arrival, LONG_IDLE));
        if (units->state == ACCESS_UNITS_HANDED_OVER)
            give_up_frame(units);
    }
    if (units->state != ACCESS_UNITS_COLLECTING)
        return;
    if (units->bytes->len + size > ACCESS_UNITS_MAX_FRAME_SIZE) {
        give_up_frame(units);
        return;
    }
    g_byte_array_append(units->bytes, data, (unsigned)size);
    bool was_idr = units->summary.is_idr;
    nal_summarize(units->codec, &units->summary, units->bytes->data, units->bytes->len);
    units->counts.idrs_begun += units->summary.is_idr && !was_idr;
    units->last_arrival = now;
    units->is_overdue = false;
}

static void consume(PesPiece *piece, size_t size) {
    piece->data += size;
    piece->size -= size;
}

/* While the PES has too few bytes to tell, this consumes and keeps them. */
static void decide_opening(AccessUnits *units, PesPiece *piece, Usec now) {
    size_t kept = units->opening_size;
    size_t added = MIN(piece->size, NAL_OPENING_SIZE - kept);
    memcpy(units->opening + kept, piece->data, added);
    units->opening_size += added;

    NalOpening opening = nal_opening(units->codec, units->opening, units->opening_size);
    units->undecided = opening == NAL_UNDECIDED;
    units->is_in_filler = opening == NAL_NO_PICTURE;
    units->filler_zeros = 0;
    if (units->undecided) {
        consume(piece, added);
    } else if (units->is_in_filler) {
        const uint8_t *one = memchr(units->opening, 1, units->opening_size);
        consume(piece, MAX((size_t)(one + 1 - units->opening), kept) - kept);
    } else {
        if (opening == NAL_NEW_PICTURE)
            open_picture(units);
        append(units, units->opening, kept, now);
    }
}

/* Up to the next start code, since a picture may follow in the same PES. */
static void skip_filler(AccessUnits *units, PesPiece *piece) {
    for (; piece->size > 0 && units->is_in_filler; consume(piece, 1)) {
        if (*piece->data == 1 && units->filler_zeros >= 2) {
            units->is_in_filler = false;
            units->undecided = true;
            units->opening_size = 3;
            memcpy(units->opening, (const uint8_t[]){0, 0, 1}, units->opening_size);
        }
        units->filler_zeros = *piece->data ? 0 : MIN(units->filler_zeros + 1, 2);
    }
}

static void note_hint(AccessUnits *units, FrameEnd rule) {
    if (units->state == ACCESS_UNITS_SKIPPING || units->undecided || !units->summary.has_slice ||
        units->disproved[rule])
        return;
    units->hints |= 1U << rule;
    if (holds_picture(units) && !units->more_promised && !units->waits_for_next &&
        units->confirmations[rule] == CONFIRMATIONS_NEEDED)
        hand_over(units, rule);
}

void access_units_add(AccessUnits *units, const PesReader *pes, const PesPiece *piece, bool stuffed,
                      Usec now) {
    if (piece->first && (!units->undecided || units->opening_size == 0)) {
        units->undecided = true;
        units->is_in_filler = false;
        units->opening_size = 0;
        units->header = pes->header;
    }
    PesPiece rest = *piece;
    while (rest.size > 0 && (units->undecided || units->is_in_filler)) {
        if (units->undecided)
            decide_opening(units, &rest, now);
        else
            skip_filler(units, &rest);
    }
    if (rest.size == 0)
        return;
    append(units, rest.data, rest.size, now);

    units->more_promised = pes->missing > 0;
    if (piece->last && pes->header.length >= SUSPICIOUS_PES_LENGTH)
        return;
    if (piece->last)
        note_hint(units, FRAME_END_LENGTH);
    if (stuffed)
        note_hint(units, FRAME_END_STUFFING);
}

void access_units_begin_datagram(AccessUnits *units, uint32_t rtp_time) {
    units->datagram_time = rtp_time;
}

void access_units_end_datagram(AccessUnits *units, bool marker, bool is_short) {
    units->short_datagram = is_short;
    if (marker)
        note_hint(units, FRAME_END_MARKER);
}

bool access_units_is_open(const AccessUnits *units) {
    return units->state == ACCESS_UNITS_COLLECTING || units->undecided;
}

static bool hint_is_expected(const AccessUnits *units) {
    return units->frames_without_hint < MAX_FRAMES_WITHOUT_HINT;
}

static bool looks_unfinished(const AccessUnits *units) {
    if (units->more_promised)
        return true;
    if (units->hints)
        return false;
    if (hint_is_expected(units))
        return !units->short_datagram || units->sends_short_in_frame;
    return 2 * units->longest_pause > LONG_IDLE;
}

Usec access_units_deadline(const AccessUnits *units) {
    if (!holds_picture(units) || units->is_overdue)
        return USEC_NEVER;
    if (looks_unfinished(units))
        return units->last_arrival + LONG_IDLE;
    Usec least = hint_is_expected(units) ? TRIAL_IDLE : MIN_IDLE;
    return units->last_arrival + CLAMP(2 * units->longest_pause, least, LONG_IDLE);
}

void access_units_end(AccessUnits *units) {
    if (holds_picture(units) && !units->more_promised && (units->hints || !hint_is_expected(units)))
        hand_over(units, FRAME_END_IDLE);
}

void access_units_tick(AccessUnits *units, Usec now) {
    if (now < access_units_deadline(units))
        return;
    if (!looks_unfinished(units)) {
        hand_over(units, FRAME_END_IDLE);
        return;
    }
    /* An IDR ends the wait either way. A source that holds every tail back until its next
     * frame would do the same with that one, and so is not asked again. */
    units->is_overdue = true;
    if (!units->last_tail_was_late)
        units->callbacks->damage(units->data);
}
