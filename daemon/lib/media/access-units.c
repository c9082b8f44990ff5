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

void access_units_init(AccessUnits *access_units, const AccessUnitsCallbacks *callbacks,
                       void *data) {
    *access_units =
        (AccessUnits){.callbacks = callbacks, .data = data, .bytes = g_byte_array_new()};
}

void access_units_deinit(AccessUnits *access_units) {
    g_byte_array_unref(access_units->bytes);
}

static bool holds_picture(const AccessUnits *access_units) {
    return access_units->state == ACCESS_UNITS_COLLECTING && access_units->summary.has_slice;
}

static void emit(AccessUnits *access_units, bool is_key) {
    Frame frame = {access_units->bytes->data,
                   access_units->bytes->len,
                   access_units->pts,
                   access_units->dts,
                   is_key,
                   access_units->last_arrival,
                   access_units->rtp_time};
    access_units->callbacks->frame(access_units->data, &frame);
}

static void hand_over(AccessUnits *access_units, FrameEnd reason) {
    access_units->state = ACCESS_UNITS_HANDED_OVER;
    access_units->counts.ended_by[reason]++;
    emit(access_units, access_units->summary.is_key);
}

static void give_up_frame(AccessUnits *access_units) {
    if (access_units->state != ACCESS_UNITS_SKIPPING)
        access_units->counts.damaged++;
    access_units->state = ACCESS_UNITS_SKIPPING;
    access_units->signs = 0;
    access_units->callbacks->damage(access_units->data);
}

void access_units_lose(AccessUnits *access_units) {
    /* Decoders conceal a missing end better than a missing frame. */
    if (holds_picture(access_units))
        emit(access_units, false);
    access_units->undecided = false;
    give_up_frame(access_units);
}

static void judge_signs(AccessUnits *access_units, bool were_right) {
    for (unsigned rule = 0; rule < FRAME_RULES; rule++) {
        if (!(access_units->signs & 1U << rule))
            continue;
        if (were_right) {
            access_units->confirmations[rule] =
                MIN(access_units->confirmations[rule] + 1, CONFIRMATIONS_NEEDED);
        } else {
            access_units->disproved[rule] = true;
            access_units->counts.rules_off++;
        }
    }
    access_units->signs = 0;
}

static void open_picture(AccessUnits *access_units) {
    /* Parameter sets sent in a PES of their own belong to the picture that follows. */
    if (access_units->state != ACCESS_UNITS_COLLECTING || access_units->summary.has_slice) {
        if (holds_picture(access_units))
            hand_over(access_units, FRAME_END_NEXT);
        if (access_units->state != ACCESS_UNITS_SKIPPING)
            access_units->unsigned_run =
                access_units->signs ? 0 : MIN(access_units->unsigned_run + 1, UNSIGNED_RUN_LIMIT);
        judge_signs(access_units, true);
        access_units->longest_pause -= access_units->longest_pause / 64;
        access_units->last_tail_was_late = access_units->tail_is_late;
        access_units->tail_is_late = access_units->is_overdue = false;
        access_units->short_datagram = false;
        access_units->state = ACCESS_UNITS_COLLECTING;
        access_units->summary = (NalSummary){0};
        access_units->pts = access_units->dts = PES_NO_TIME;
        access_units->rtp_time = access_units->datagram_time;
        g_byte_array_set_size(access_units->bytes, 0);
    }
    if (access_units->header.pts != PES_NO_TIME) {
        access_units->pts = access_units->header.pts;
        access_units->dts = access_units->header.dts;
    }
}

static void append(AccessUnits *access_units, const uint8_t *data, size_t size, Usec now) {
    if (size == 0 || access_units->state == ACCESS_UNITS_SKIPPING)
        return;
    /* Zeros may trail any frame, so they prove nothing. */
    if (access_units->summary.has_slice && !bytes_all_are(data, size, 0)) {
        judge_signs(access_units, false);
        access_units->sends_short_in_frame |= access_units->short_datagram;
        access_units->tail_is_late |= access_units->is_overdue;
        access_units->longest_pause =
            MAX(access_units->longest_pause, MIN(now - access_units->last_arrival, LONG_IDLE));
        if (access_units->state == ACCESS_UNITS_HANDED_OVER)
            give_up_frame(access_units);
    }
    if (access_units->state != ACCESS_UNITS_COLLECTING)
        return;
    if (access_units->bytes->len + size > ACCESS_UNITS_MAX_FRAME_SIZE) {
        give_up_frame(access_units);
        return;
    }
    g_byte_array_append(access_units->bytes, data, (unsigned)size);
    bool was_key = access_units->summary.is_key;
    nal_summarize(access_units->codec, &access_units->summary, access_units->bytes->data,
                  access_units->bytes->len);
    access_units->counts.keys_begun += access_units->summary.is_key && !was_key;
    access_units->last_arrival = now;
    access_units->is_overdue = false;
}

/* Returns false while the PES has too few bytes to tell, and keeps those. */
static bool decide_opening(AccessUnits *access_units, const PesPiece *piece, Usec now) {
    size_t kept = access_units->opening_size;
    size_t added = MIN(piece->size, NAL_OPENING_SIZE - kept);
    memcpy(access_units->opening + kept, piece->data, added);
    access_units->opening_size += added;

    NalOpening opening =
        nal_opening(access_units->codec, access_units->opening, access_units->opening_size);
    if (opening == NAL_UNDECIDED)
        return false;
    access_units->undecided = false;
    if (opening == NAL_NEW_PICTURE)
        open_picture(access_units);
    append(access_units, access_units->opening, kept, now);
    return true;
}

static void note_sign(AccessUnits *access_units, FrameEnd rule) {
    if (access_units->state == ACCESS_UNITS_SKIPPING || access_units->undecided ||
        !access_units->summary.has_slice || access_units->disproved[rule])
        return;
    access_units->signs |= 1U << rule;
    if (holds_picture(access_units) && !access_units->more_promised &&
        access_units->confirmations[rule] == CONFIRMATIONS_NEEDED)
        hand_over(access_units, rule);
}

void access_units_add(AccessUnits *access_units, const PesReader *pes, const PesPiece *piece,
                      bool stuffed, Usec now) {
    if (piece->first && !access_units->undecided) {
        access_units->undecided = true;
        access_units->opening_size = 0;
        access_units->header = pes->header;
    }
    if (piece->size == 0 || (access_units->undecided && !decide_opening(access_units, piece, now)))
        return;
    append(access_units, piece->data, piece->size, now);

    access_units->more_promised = pes->missing > 0;
    if (piece->last && pes->header.length >= SUSPICIOUS_PES_LENGTH)
        return;
    if (piece->last)
        note_sign(access_units, FRAME_END_LENGTH);
    if (stuffed)
        note_sign(access_units, FRAME_END_STUFFING);
}

void access_units_begin_datagram(AccessUnits *access_units, uint32_t rtp_time) {
    access_units->datagram_time = rtp_time;
}

void access_units_end_datagram(AccessUnits *access_units, bool marker, bool is_short) {
    access_units->short_datagram = is_short;
    if (marker)
        note_sign(access_units, FRAME_END_MARKER);
}

bool access_units_is_open(const AccessUnits *access_units) {
    return access_units->state == ACCESS_UNITS_COLLECTING || access_units->undecided;
}

static bool sign_is_expected(const AccessUnits *access_units) {
    return access_units->unsigned_run < UNSIGNED_RUN_LIMIT;
}

static bool looks_unfinished(const AccessUnits *access_units) {
    if (access_units->more_promised)
        return true;
    if (access_units->signs)
        return false;
    if (sign_is_expected(access_units))
        return !access_units->short_datagram || access_units->sends_short_in_frame;
    return 2 * access_units->longest_pause > LONG_IDLE;
}

Usec access_units_deadline(const AccessUnits *access_units) {
    if (!holds_picture(access_units) || access_units->is_overdue)
        return USEC_NEVER;
    if (looks_unfinished(access_units))
        return access_units->last_arrival + LONG_IDLE;
    Usec least = sign_is_expected(access_units) ? TRIAL_IDLE : MIN_IDLE;
    return access_units->last_arrival + CLAMP(2 * access_units->longest_pause, least, LONG_IDLE);
}

void access_units_tick(AccessUnits *access_units, Usec now) {
    if (now < access_units_deadline(access_units))
        return;
    if (!looks_unfinished(access_units)) {
        hand_over(access_units, FRAME_END_IDLE);
        return;
    }
    /* A key frame ends the wait either way. A source that holds every tail back until its next
     * frame would do the same with that one, and so is not asked again. */
    access_units->is_overdue = true;
    if (!access_units->last_tail_was_late)
        access_units->callbacks->damage(access_units->data);
}
