/* Turns RTP datagrams into video access units and audio frames, without I/O or a clock. The
 * callbacks run inside demux_add and demux_tick, on the caller's thread. */
#pragma once

#include "lib/media/access-units.h"
#include "lib/media/psi.h"
#include "lib/media/recorder.h"
#include "lib/media/reorder.h"
#include "lib/media/rtcp.h"

/* The bytes are valid during the callback only. */
typedef struct {
    const uint8_t *data;
    size_t size;
    Usec pts, dts; /* on the Timeline */
    Usec arrival;
    uint32_t rtp_time;    /* picture only */
    WfdVideoCodec codec;  /* picture only */
    bool is_idr;          /* picture only */
    bool after_gap;       /* sound only: some is missing before this */
    WfdAudioFormat audio; /* sound only; LPCM comes without its header */
} MediaUnit;

/* Each is reported once; those of the sound again if playable sound has come in between. */
typedef enum {
    DEMUX_ENCRYPTED,
    DEMUX_HDCP_ANNOUNCED,
    DEMUX_UNSUPPORTED_VIDEO,
    DEMUX_UNSUPPORTED_AUDIO,
    DEMUX_UNSUPPORTED_LPCM,
} DemuxProblem;

typedef struct {
    void (*video)(void *data, const MediaUnit *unit);
    void (*audio)(void *data, const MediaUnit *unit);
    /* The picture will be wrong until an IDR comes. Not repeated until one has begun. */
    void (*damage)(void *data);
    void (*problem)(void *data, DemuxProblem problem);
    /* Gets an RTCP NACK for the missing packets. May be NULL. */
    void (*missing)(void *data, const GByteArray *request);
} DemuxCallbacks;

typedef struct {
    uint64_t packets, bytes, bad_packets, bad_ts_packets, continuity_errors, clock_jumps;
    ReorderCounts order;
    AccessUnitsCounts frames;
    RtcpTally tally;
} DemuxCounts;

typedef struct Demux Demux;

Demux *demux_new(Usec reorder_wait, const DemuxCallbacks *callbacks, void *data);
void demux_free(Demux *demux);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Demux, demux_free)

/* Without this, H.265 is unsupported video. */
void demux_allow_h265(Demux *demux);
void demux_add(Demux *demux, const uint8_t *datagram, size_t size, Usec now);
/* Call it at the deadline, but only once every datagram that has arrived has been added. */
void demux_tick(Demux *demux, Usec now);
Usec demux_deadline(const Demux *demux);
/* Whether a frame has begun and not ended. */
bool demux_expects_more(const Demux *demux);

/* Waits no longer for missing packets. */
void demux_skip_gaps(Demux *demux, Usec now);

/* From the next whole IDR on, appends the reordered transport stream to the array, which is
 * borrowed. NULL stops that. */
void demux_copy_to(Demux *demux, GByteArray *copy);
/* The same from the next packet on. */
void demux_continue_copy(Demux *demux, GByteArray *copy);
bool demux_copy_awaits_idr(const Demux *demux);
CopyExtent demux_copy_extent(const Demux *demux);
/* While this is set, datagrams are not read, and only go into a copy that has begun. */
void demux_set_passing_over(Demux *demux, bool is_passing_over);

/* For a transport stream that was recorded, and so says nothing by when it arrives. Its times count
 * from 0. The callbacks `damage` and `problem` may be NULL. */
Demux *demux_new_for_recording(const DemuxCallbacks *callbacks, void *data);
/* Takes whole TS packets. `age` is the most time that can have passed since the first. */
void demux_add_recorded(Demux *demux, const uint8_t *packets, size_t size, Usec age);
/* Hands over the last frame, unless that is cut short. */
void demux_end_recording(Demux *demux);

DemuxCounts demux_counts(const Demux *demux);
