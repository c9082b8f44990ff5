#include "player/multiroom/intake.h"

#define STREAMS 2

void intake_clear(Intake *intake) {
    for (int i = 0; i < STREAMS; i++) {
        piece_window_clear(&intake->windows[i]);
        multiroom_assembly_clear(&intake->assemblies[i]);
    }
}

void intake_add_time(Intake *intake, const MultiroomTime *time, Usec arrival) {
    transit_observe(&intake->times, time->clock, arrival);
    transit_observe(&intake->all, time->clock, arrival);
    for (int i = 0; i < STREAMS; i++)
        piece_window_expect(&intake->windows[i], time->next_sequences[i], arrival);
}

void intake_add_piece(Intake *intake, const MultiroomPiece *piece, Usec leaders_clock,
                      Usec arrival) {
    transit_observe(&intake->all, leaders_clock + (int32_t)(piece->sent - (uint32_t)leaders_clock),
                    arrival);
    piece_window_add(&intake->windows[multiroom_format_is_video(piece->format)], piece, arrival);
}

static void play_piece(Intake *intake, const MultiroomPiece *piece, IntakeTarget target) {
    bool is_video = multiroom_format_is_video(piece->format);
    MultiroomAssembly *stream = &intake->assemblies[is_video];
    g_autoptr(GBytes) unit = multiroom_assembly_add(stream, piece);
    stream->lost &= target.playback != NULL;
    if (is_video && stream->lost)
        playback_need_idr(target.playback);
    stream->first.after_gap |= stream->lost && !is_video;
    stream->lost &= !is_video && !unit;
    if (unit && target.playback) {
        g_autoptr(GstSample) sample =
            multiroom_make_sample(&stream->first, gst_buffer_new_wrapped_bytes(unit),
                                  stream->first.due - target.clock_offset);
        playback_play(target.playback, sample);
    }
}

void intake_play(Intake *intake, IntakeTarget target) {
    Usec now = usec_now();
    /* Sound that comes late is of no use, so the next must not wait for it. */
    Usec lead = target.playback ? playback_need(target.playback) / 2 : 0;
    const Usec pressing[STREAMS] = {now + target.clock_offset + lead, INT64_MIN};
    for (int i = 0; i < STREAMS; i++)
        for (MultiroomPiece *piece;
             (piece = piece_window_take(&intake->windows[i], now, pressing[i])); g_free(piece))
            play_piece(intake, piece, target);
}

/* A request is as small as a Time message, and is taken to be held up as much. */
static Usec longest_round_trip(const Intake *intake, Usec path_delay) {
    return 2 * path_delay + transit_jitter(&intake->times) + transit_jitter(&intake->all);
}

void intake_ask(Intake *intake, Usec path_delay, SrtpStream *srtp, int socket) {
    for (int i = 0; i < STREAMS; i++) {
        MultiroomMessage message = {.kind = MULTIROOM_RESEND, .resend = {.is_video = i}};
        piece_window_ask(&intake->windows[i], usec_now(), longest_round_trip(intake, path_delay),
                         &message.resend);
        if (message.resend.count > 0)
            srtp_stream_send(srtp, &message, socket, NULL);
    }
}

bool intake_is_empty(const Intake *intake) {
    return piece_window_is_empty(&intake->windows[0]) && piece_window_is_empty(&intake->windows[1]);
}

/* The margin is the time for a piece to be late, to be missed, and to be sent again. */
void intake_report(const Intake *intake, Usec path_delay, MultiroomReport *report) {
    const PieceWindow *windows = intake->windows;
    Usec jitter = transit_jitter(&intake->all);
    Usec reordering =
        MAX(transit_jitter(&windows[0].reordering), transit_jitter(&windows[1].reordering));
    report->jitter = (int32_t)MIN(jitter, MULTIROOM_TIMEOUT);
    report->margin = (int32_t)MIN(jitter + reordering + longest_round_trip(intake, path_delay),
                                  MULTIROOM_TIMEOUT);
    report->resent = windows[0].resent + windows[1].resent;
    report->lost = windows[0].lost + windows[1].lost;
}
