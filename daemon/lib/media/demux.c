/* Joins the stages of the media path: RTP, order, TS packets, tables, PES and frames. It routes
 * each packet to its stream and decides what a missing or bad one has damaged. */
#include "lib/media/demux.h"

#include <string.h>

#include "lib/media/resend.h"
#include "lib/media/timeline.h"

#define MAX_AUDIO_PES_SIZE 65536
#define COUNTER_RANGE 16
/* So many PES are no accident. */
#define UNPLAYABLE_PES 5
#define SOUND_PROBLEMS (1U << DEMUX_UNSUPPORTED_AUDIO | 1U << DEMUX_UNSUPPORTED_LPCM)
/* A stream that keeps changing its sound must not fill the log. */
#define MAX_SOUND_RECOVERIES 16
/* In a recording, sound that has gone on for so long after a picture shows a still screen. */
#define STILL_TIME MSEC(300)

typedef struct {
    PesReader pes;
    bool counting;
    uint8_t last_packet[TS_PACKET_SIZE];
} Track;

struct Demux {
    const DemuxCallbacks *callbacks;
    void *data;
    DemuxCounts counts;
    unsigned reported; /* a bit for each DemuxProblem */
    bool damage_reported, allows_h265, is_passing_over;
    uint64_t idrs_at_damage;
    bool frame_seems_ended; /* by the last packet of video */
    bool awaited_idr;       /* already before the datagram that is being read */
    bool lacks_video;       /* since that packet */
    bool is_frame_overdue;  /* in a recording: the sound has gone on without its end */

    Reorder reorder;
    Resend resend;
    size_t longest_payload;
    Timeline timeline;
    Recorder recorder;

    SectionReader pat, pmt;
    uint16_t pmt_pid;
    Program program;

    Track video;
    AccessUnits access_units;

    Track audio;
    GByteArray *sound;
    int64_t sound_pts;
    Usec sound_arrival;
    bool sound_gap;
    unsigned bad_headers; /* in a row */
    unsigned unlisted_sounds, sound_recoveries;
};

static void report(Demux *demux, DemuxProblem problem) {
    if (!(demux->reported & 1U << problem) && demux->callbacks->problem)
        demux->callbacks->problem(demux->data, problem);
    demux->reported |= 1U << problem;
}

static void on_damage(void *data) {
    Demux *demux = data;
    if (!demux->callbacks->damage)
        return;
    if (!demux->damage_reported || demux->idrs_at_damage != demux->access_units.counts.idrs_begun)
        demux->callbacks->damage(demux->data);
    demux->idrs_at_damage = demux->access_units.counts.idrs_begun;
    demux->damage_reported = true;
}

static Usec map_stamp(Demux *demux, int64_t stamp, Usec arrival) {
    return stamp == PES_NO_TIME ? arrival - demux->timeline.lateness
                                : timeline_map(&demux->timeline, stamp, arrival);
}

static void on_frame(void *data, const Frame *frame) {
    Demux *demux = data;
    bool has_dts = frame->dts != PES_NO_TIME;
    MediaUnit unit = {
        .data = frame->data,
        .size = frame->size,
        .dts = demux->is_frame_overdue
                   ? demux->timeline.last_time
                   : map_stamp(demux, has_dts ? frame->dts : frame->pts, frame->arrival),
        .arrival = frame->arrival,
        .rtp_time = frame->rtp_time,
        .codec = demux->access_units.codec,
        .is_idr = frame->is_idr,
    };
    Usec held_back = has_dts ? timeline_difference(frame->pts, frame->dts) : 0;
    unit.pts = unit.dts + CLAMP(held_back, 0, SECONDS(1));
    demux->is_frame_overdue = false;
    if (frame->is_idr)
        demux->damage_reported = false;
    recorder_note_frame(&demux->recorder, frame->is_idr);
    demux->callbacks->video(demux->data, &unit);
}

static void lose_video(Demux *demux) {
    demux->lacks_video = true;
    pes_reader_abandon(&demux->video.pes);
    access_units_lose(&demux->access_units);
}

static void lose_audio(Demux *demux) {
    pes_reader_abandon(&demux->audio.pes);
    g_byte_array_set_size(demux->sound, 0);
    demux->sound_gap = true;
}

static void note_playable_sound(Demux *demux) {
    demux->bad_headers = demux->unlisted_sounds = 0;
    if (demux->reported & SOUND_PROBLEMS && demux->sound_recoveries < MAX_SOUND_RECOVERIES) {
        demux->reported &= ~SOUND_PROBLEMS;
        demux->sound_recoveries++;
    }
}

/* A recording has no pauses that could end a frame, so the sound's time stands in for them. */
static void end_still_picture(Demux *demux) {
    AccessUnits *units = &demux->access_units;
    if (!access_units_is_open(units) || units->pts == PES_NO_TIME ||
        demux->sound_pts == PES_NO_TIME ||
        timeline_difference(demux->sound_pts, units->pts) < STILL_TIME)
        return;
    access_units_end(units);
    demux->is_frame_overdue = access_units_is_open(units);
}

static void finish_sound(Demux *demux) {
    MediaUnit unit = {
        .data = demux->sound->data,
        .size = demux->sound->len,
        .arrival = demux->sound_arrival,
        .after_gap = demux->sound_gap,
        .audio.codec = demux->program.audio_codec,
    };
    if (unit.size == 0)
        return;
    if (unit.audio.codec == WFD_AUDIO_LPCM) {
        if (!lpcm_header_parse(unit.data, unit.size, &unit.audio)) {
            demux->counts.bad_ts_packets++;
            lose_audio(demux);
            if (++demux->bad_headers == UNPLAYABLE_PES)
                report(demux, DEMUX_UNSUPPORTED_LPCM);
            return;
        }
        unit.data += LPCM_HEADER_SIZE;
        unit.size -= LPCM_HEADER_SIZE;
        unit.size -= unit.size % (unit.audio.channels * sizeof(int16_t));
    }
    note_playable_sound(demux);
    if (demux->timeline.is_recorded)
        end_still_picture(demux);
    unit.pts = unit.dts = map_stamp(demux, demux->sound_pts, unit.arrival);
    if (unit.size > 0)
        demux->callbacks->audio(demux->data, &unit);
    g_byte_array_set_size(demux->sound, 0);
    demux->sound_gap = false;
}

/* Checks the packet's place in its stream and reads its PES. Returns false if it adds nothing. */
static bool read_track(Demux *demux, Track *track, const uint8_t *raw, const TsPacket *packet,
                       void (*lose)(Demux *), PesPiece *piece) {
    unsigned step = (unsigned)(packet->counter - track->last_packet[3]) % COUNTER_RANGE;
    if (track->counting && step == 0 && memcmp(raw, track->last_packet, TS_PACKET_SIZE) == 0)
        return false;
    if (track->counting && step > 1 && !packet->discontinuity) {
        demux->counts.continuity_errors++;
        lose(demux);
    }
    track->counting = true;
    memcpy(track->last_packet, raw, TS_PACKET_SIZE);

    if (!pes_reader_add(&track->pes, packet, piece)) {
        demux->counts.bad_ts_packets++;
        lose(demux);
        return false;
    }
    if (piece->first && track->pes.header.encrypted) {
        report(demux, DEMUX_ENCRYPTED);
        pes_reader_abandon(&track->pes);
        return false;
    }
    return true;
}

static void add_video(Demux *demux, const uint8_t *raw, const TsPacket *packet, Usec now) {
    PesPiece piece;
    if (read_track(demux, &demux->video, raw, packet, lose_video, &piece))
        access_units_add(&demux->access_units, &demux->video.pes, &piece, packet->stuffed, now);
    /* A picture whose start is lost may be the IDR that was asked for. */
    if (demux->lacks_video && demux->frame_seems_ended && !packet->unit_start && demux->awaited_idr)
        demux->callbacks->damage(demux->data);
    demux->lacks_video = false;
    demux->frame_seems_ended = packet->stuffed;
}

static void add_audio(Demux *demux, const uint8_t *raw, const TsPacket *packet, Usec now) {
    PesPiece piece;
    if (!read_track(demux, &demux->audio, raw, packet, lose_audio, &piece))
        return;
    if (piece.first) {
        finish_sound(demux);
        demux->sound_pts = demux->audio.pes.header.pts;
    }
    if (demux->sound->len + piece.size > MAX_AUDIO_PES_SIZE) {
        demux->counts.bad_ts_packets++;
        lose_audio(demux);
        return;
    }
    g_byte_array_append(demux->sound, piece.data, (unsigned)piece.size);
    demux->sound_arrival = now;
    if (piece.last) {
        finish_sound(demux);
        pes_reader_abandon(&demux->audio.pes);
    }
}

static bool on_pat(void *data, const uint8_t *section, size_t size) {
    Demux *demux = data;
    return psi_parse_pat(section, size, &demux->pmt_pid);
}

static bool on_pmt(void *data, const uint8_t *section, size_t size) {
    Demux *demux = data;
    Program program = demux->program;
    if (!psi_parse_pmt(section, size, &program))
        return false;

    if (program.video_codec == WFD_H265 && !demux->allows_h265) {
        program.video_pid = TS_PID_NULL;
        program.unsupported_video = STREAM_TYPE_H265;
    }
    if (program.video_codec != demux->access_units.codec && demux->program.video_pid != TS_PID_NULL)
        lose_video(demux);
    demux->access_units.codec = program.video_codec;
    if (program.video_pid != demux->program.video_pid)
        demux->video = (Track){0};
    if (program.audio_pid != demux->program.audio_pid ||
        program.audio_codec != demux->program.audio_codec) {
        lose_audio(demux);
        demux->audio = (Track){0};
    }
    demux->program = program;

    if (program.announces_hdcp)
        report(demux, DEMUX_HDCP_ANNOUNCED);
    if (program.unsupported_video)
        report(demux, DEMUX_UNSUPPORTED_VIDEO);
    if (program.unsupported_audio)
        report(demux, DEMUX_UNSUPPORTED_AUDIO);
    return true;
}

/* Sound under a stream type that we do not know, or that the PMT does not list. */
static void note_other_packet(Demux *demux, const TsPacket *packet) {
    const uint8_t private_stream = 0xbd;
    const uint8_t *pes = packet->payload;
    bool opens_sound = packet->unit_start && packet->size > 3 && memcmp(pes, "\0\0\1", 3) == 0 &&
                       (pes[3] == private_stream || (pes[3] & 0xe0) == 0xc0);
    if (opens_sound && demux->program.video_pid != TS_PID_NULL &&
        demux->program.audio_pid == TS_PID_NULL && ++demux->unlisted_sounds == UNPLAYABLE_PES)
        report(demux, DEMUX_UNSUPPORTED_AUDIO);
}

/* Returns whether the packet carried video. */
static bool add_ts_packet(Demux *demux, const uint8_t *raw, Usec now) {
    TsPacket packet;
    if (!ts_packet_parse(raw, &packet)) {
        /* If it was part of a stream, that stream's counter will show the gap. */
        demux->counts.bad_ts_packets++;
        return false;
    }
    if (packet.pid == TS_PID_NULL)
        return false;
    if (packet.discontinuity && packet.pid == demux->program.pcr_pid)
        timeline_announce_jump(&demux->timeline);
    if (packet.size == 0)
        return false;

    if (packet.unit_start && (packet.pid == TS_PID_PAT || packet.pid == demux->pmt_pid))
        recorder_note_table(&demux->recorder, packet.pid != TS_PID_PAT, raw);
    if (packet.pid == TS_PID_PAT)
        demux->counts.bad_ts_packets += !section_reader_add(&demux->pat, &packet, on_pat, demux);
    else if (packet.pid == demux->pmt_pid)
        demux->counts.bad_ts_packets += !section_reader_add(&demux->pmt, &packet, on_pmt, demux);
    else if (packet.pid == demux->program.video_pid)
        add_video(demux, raw, &packet, now);
    else if (packet.pid == demux->program.audio_pid)
        add_audio(demux, raw, &packet, now);
    else
        note_other_packet(demux, &packet);
    return packet.pid == demux->program.video_pid;
}

static void read_packet(Demux *demux, const RtpPacket *packet, uint32_t lost, Usec now) {
    demux->awaited_idr = demux->damage_reported;
    rtcp_tally_sequence(&demux->counts.tally, packet, lost == REORDER_RESTART);
    demux->longest_payload = MAX(demux->longest_payload, packet->size);
    /* After a small loss the counters tell which stream was hit; after a large one they may have
     * wrapped. Either way a last picture may be among the lost, with nothing following to show
     * it. */
    if ((uint64_t)lost * (demux->longest_payload / TS_PACKET_SIZE) >= COUNTER_RANGE - 1) {
        lose_video(demux);
        lose_audio(demux);
        demux->video.counting = demux->audio.counting = false;
    }
    if (lost > 0)
        on_damage(demux);

    bool carried_video = false;
    access_units_begin_datagram(&demux->access_units, packet->time);
    for (size_t at = 0; at < packet->size; at += TS_PACKET_SIZE) {
        carried_video |= add_ts_packet(demux, packet->payload + at, now);
        recorder_add(&demux->recorder, packet->payload + at,
                     access_units_is_open(&demux->access_units));
    }
    demux->frame_seems_ended |= carried_video && packet->marker;
    if (carried_video)
        access_units_end_datagram(&demux->access_units, packet->marker,
                                  packet->size < demux->longest_payload);
}

static void on_packet(void *data, const RtpPacket *packet, uint32_t lost, Usec now) {
    Demux *demux = data;
    if (!demux->is_passing_over)
        read_packet(demux, packet, lost, now);
    for (size_t at = 0; demux->is_passing_over && at < packet->size; at += TS_PACKET_SIZE)
        recorder_add(&demux->recorder, packet->payload + at, false);
    recorder_note_datagram(&demux->recorder, packet);
}

Demux *demux_new(Usec reorder_wait, const DemuxCallbacks *callbacks, void *data) {
    static const AccessUnitsCallbacks access_units_callbacks = {.frame = on_frame,
                                                                .damage = on_damage};
    Demux *demux = g_new0(Demux, 1);
    demux->callbacks = callbacks;
    demux->data = data;
    demux->pmt_pid = TS_PID_NULL;
    demux->program = program_empty();
    demux->sound = g_byte_array_new();
    reorder_init(&demux->reorder, reorder_wait, on_packet, demux);
    access_units_init(&demux->access_units, &access_units_callbacks, demux);
    return demux;
}

void demux_free(Demux *demux) {
    demux_copy_to(demux, NULL);
    reorder_deinit(&demux->reorder);
    access_units_deinit(&demux->access_units);
    g_byte_array_unref(demux->sound);
    g_free(demux);
}

void demux_allow_h265(Demux *demux) {
    demux->allows_h265 = true;
}

void demux_add(Demux *demux, const uint8_t *datagram, size_t size, Usec now) {
    RtpPacket packet;
    if (!rtp_parse(datagram, size, &packet)) {
        demux->counts.bad_packets++;
        return;
    }
    demux->counts.packets += !demux->is_passing_over;
    demux->counts.bytes += demux->is_passing_over ? 0 : size;
    if (!packet.is_resent && !demux->is_passing_over)
        rtcp_tally_arrival(&demux->counts.tally, &packet, now);
    reorder_add(&demux->reorder, &packet, now);
}

/* While a packet is awaited, the pause in the frame says nothing about its end. */
static bool has_gap(const Demux *demux) {
    return demux->reorder.deadline != USEC_NEVER;
}

void demux_tick(Demux *demux, Usec now) {
    reorder_tick(&demux->reorder, now);
    if (!has_gap(demux))
        access_units_tick(&demux->access_units, now);
    g_autoptr(GByteArray) request = resend_ask(&demux->resend, &demux->reorder, now);
    if (request && demux->callbacks->missing)
        demux->callbacks->missing(demux->data, request);
}

Usec demux_deadline(const Demux *demux) {
    return has_gap(demux) ? MIN(demux->reorder.deadline, resend_deadline(&demux->resend))
                          : access_units_deadline(&demux->access_units);
}

bool demux_expects_more(const Demux *demux) {
    return access_units_is_open(&demux->access_units);
}

void demux_skip_gaps(Demux *demux, Usec now) {
    reorder_flush(&demux->reorder, now);
}

void demux_copy_to(Demux *demux, GByteArray *copy) {
    recorder_set(&demux->recorder, copy, access_units_is_open(&demux->access_units));
}

void demux_continue_copy(Demux *demux, GByteArray *copy) {
    recorder_continue(&demux->recorder, copy);
}

bool demux_copy_awaits_idr(const Demux *demux) {
    return recorder_awaits_idr(&demux->recorder);
}

CopyExtent demux_copy_extent(const Demux *demux) {
    return demux->recorder.extent;
}

void demux_set_passing_over(Demux *demux, bool is_passing_over) {
    demux->is_passing_over = is_passing_over;
    /* What was lost among those packets is no loss of the stream that is played. */
    demux->reorder.counts = (ReorderCounts){0};
}

Demux *demux_new_for_recording(const DemuxCallbacks *callbacks, void *data) {
    Demux *demux = demux_new(0, callbacks, data);
    demux->allows_h265 = demux->access_units.waits_for_next = true;
    demux->timeline.is_recorded = true;
    return demux;
}

void demux_add_recorded(Demux *demux, const uint8_t *packets, size_t size, Usec age) {
    for (size_t at = 0; at < size; at += TS_PACKET_SIZE)
        add_ts_packet(demux, packets + at, age);
}

void demux_end_recording(Demux *demux) {
    access_units_end(&demux->access_units);
}

DemuxCounts demux_counts(const Demux *demux) {
    DemuxCounts counts = demux->counts;
    counts.clock_jumps = demux->timeline.jumps;
    counts.order = demux->reorder.counts;
    counts.frames = demux->access_units.counts;
    return counts;
}
