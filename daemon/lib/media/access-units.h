/* Assembles video PES payloads into access units (one coded frame each), and hands each over as
 * soon as it is complete. The callbacks run inside the calls below, and their bytes are valid only
 * then. */
#pragma once

#include "base/usec.h"
#include "lib/media/nal.h"
#include "lib/media/pes.h"

#define ACCESS_UNITS_MAX_FRAME_SIZE ((size_t)8 << 20)

/* The ways to learn that a frame is whole. The first FRAME_RULES of them are hints in the
 * stream. */
typedef enum {
    FRAME_END_LENGTH,
    FRAME_END_MARKER,
    FRAME_END_STUFFING,
    FRAME_END_IDLE,
    FRAME_END_NEXT, /* the next frame began */
    FRAME_ENDS,
} FrameEnd;

#define FRAME_RULES FRAME_END_IDLE

typedef struct {
    const uint8_t *data;
    size_t size;
    int64_t pts, dts; /* as in PesHeader */
    bool is_idr;
    Usec arrival; /* of its last byte */
    uint32_t rtp_time;
} Frame;

typedef struct {
    void (*frame)(void *data, const Frame *frame);
    /* Part of a picture is gone or long overdue, so only an IDR restores the picture. */
    void (*damage)(void *data);
} AccessUnitsCallbacks;

typedef struct {
    uint64_t ended_by[FRAME_ENDS];
    uint64_t idrs_begun;
    uint64_t damaged;
    uint64_t rules_off;
} AccessUnitsCounts;

typedef struct {
    const AccessUnitsCallbacks *callbacks;
    void *data;
    AccessUnitsCounts counts;
    WfdVideoCodec codec; /* the owner may change it after access_units_lose */
    bool waits_for_next; /* the owner may set it: no hint ends a frame, so none can mislead */

    enum {
        ACCESS_UNITS_SKIPPING, /* until a picture opens */
        ACCESS_UNITS_COLLECTING,
        ACCESS_UNITS_HANDED_OVER, /* and waiting to learn whether that was right */
    } state;
    GByteArray *bytes;
    NalSummary summary;
    int64_t pts, dts;
    Usec last_arrival;
    uint32_t rtp_time, datagram_time; /* of the frame, and of the datagram being read */

    /* A PES whose first bytes have not yet shown whether it opens a picture. */
    bool undecided;
    uint8_t opening[NAL_OPENING_SIZE];
    size_t opening_size;
    PesHeader header;
    bool is_in_filler;     /* or in another unit that is no part of a picture */
    unsigned filler_zeros; /* that the last bytes were */

    unsigned hints;     /* a bit for each rule that says the frame ends at the last byte */
    bool more_promised; /* by the PES length */
    bool short_datagram, sends_short_in_frame;
    bool is_overdue;                       /* the frame looks unfinished, and nothing more comes */
    bool tail_is_late, last_tail_was_late; /* more came after all, in this frame or the last */
    unsigned confirmations[FRAME_RULES];
    bool disproved[FRAME_RULES];
    unsigned frames_without_hint; /* frames in a row that no rule announced */
    Usec longest_pause;           /* seen inside a frame lately */
} AccessUnits;

void access_units_init(AccessUnits *units, const AccessUnitsCallbacks *callbacks, void *data);
void access_units_deinit(AccessUnits *units);

/* Begins a datagram. A frame gets the RTP time of the one that opens it. */
void access_units_begin_datagram(AccessUnits *units, uint32_t rtp_time);
/* Takes what one TS packet added to the video PES. */
void access_units_add(AccessUnits *units, const PesReader *pes, const PesPiece *piece, bool stuffed,
                      Usec now);
/* Ends a datagram that carried video. It is short if the source has sent longer ones. */
void access_units_end_datagram(AccessUnits *units, bool marker, bool is_short);
/* Video bytes are missing at this point. */
void access_units_lose(AccessUnits *units);

/* Whether the bytes so far may belong to a frame that is still to be handed over. */
bool access_units_is_open(const AccessUnits *units);

Usec access_units_deadline(const AccessUnits *units);
void access_units_tick(AccessUnits *units, Usec now);
/* No more will come. It hands over the open frame, unless that looks unfinished. */
void access_units_end(AccessUnits *units);
