#include "sink/session/session.h"

#include "base/log.h"

#define NO_STREAM_WARNING SECONDS(5)
#define NO_PICTURE_WARNING SECONDS(8)

void session_free(Session *session) {
    rtsp_connection_free(session->rtsp);
    g_clear_pointer(&session->figures, g_variant_unref);
    g_free(session->name);
    g_free(session->decoder);
    g_free(session);
}

uint64_t session_figure(const Session *session, const char *name) {
    guint64 value = 0;
    if (session && session->figures)
        g_variant_lookup(session->figures, name, "t", &value);
    return value;
}

char *session_label(const Session *session) {
    return *session->name ? g_strdup(session->name)
                          : address_format_host(rtsp_connection_source(session->rtsp));
}

static bool has_passed(const Session *session, FailureCode problem) {
    switch (problem) {
    case FAILURE_SOUND_OTHER:
    case FAILURE_NO_SOUND_OUTPUT:
    case FAILURE_SOUND_STALLED:
        return session_figure(session, "audio-output-open");
    case FAILURE_DISPLAY_STALLED:
        return !session_figure(session, "display-stalled");
    case FAILURE_NO_SOUND_DECODER:
    case FAILURE_SOUND_NOT_DECODABLE:
    case FAILURE_AUDIO_CODEC_UNSUPPORTED:
    case FAILURE_LPCM_UNSUPPORTED:
        /* The first two figures after the problem may count sound that came just before it. */
        return session->last_check.problem == problem && session->last_check.repeats > 0 &&
               session_figure(session, "audio-frames-decoded") > session->last_check.sound;
    case FAILURE_NO_STREAM:
    case FAILURE_NO_TCP_STREAM:
    case FAILURE_STREAM_FROM_ELSEWHERE:
    case FAILURE_STREAM_NOT_RTP:
        return session_figure(session, "packets");
    case FAILURE_STREAM_WITHOUT_VIDEO:
    case FAILURE_STREAM_SHOWS_NOTHING:
        return session->has_had_picture;
    default:
        return false;
    }
}

static Failure explain_no_stream(const Session *session) {
    FailureCode code = FAILURE_NO_STREAM;
    if (session_figure(session, "packets-bad"))
        code = FAILURE_STREAM_NOT_RTP;
    else if (rtsp_connection_status(session->rtsp)->selection.is_over_tcp)
        code = FAILURE_NO_TCP_STREAM;
    else if (session_figure(session, "packets-foreign"))
        code = FAILURE_STREAM_FROM_ELSEWHERE;
    return *FAILURE(code, FAILURE_NUMBER(rtsp_connection_offer(session->rtsp)->rtp_port));
}

static Failure explain_no_picture(const Session *session) {
    static const char *const counts[] = {"frames-by-length",   "frames-by-marker",
                                         "frames-by-stuffing", "frames-by-idle",
                                         "frames-by-next",     "frames-damaged"};
    for (size_t i = 0; i < G_N_ELEMENTS(counts); i++)
        if (session_figure(session, counts[i]))
            return *FAILURE(FAILURE_STREAM_SHOWS_NOTHING);
    return *FAILURE(FAILURE_STREAM_WITHOUT_VIDEO);
}

/* A still screen may send nothing for long, but only after a first picture. */
Failure session_check_stream(Session *session, bool is_whole) {
    Usec now = usec_now();
    if (session_figure(session, "packets-foreign") && !session->logged_foreign_packets) {
        log_warning("stream: packets from an address other than the source's are being ignored");
        session->logged_foreign_packets = true;
    }
    if (has_passed(session, session->problem.code))
        session->problem = (Failure){0};
    bool is_same = session->last_check.problem == session->problem.code;
    session->last_check.repeats = is_same ? session->last_check.repeats + 1 : 0;
    session->last_check.problem = session->problem.code;
    session->last_check.sound = session_figure(session, "audio-frames-decoded");

    if (!session_figure(session, "packets")) {
        bool is_overdue =
            session->playing_since && now - session->playing_since > NO_STREAM_WARNING;
        return is_overdue && is_whole ? explain_no_stream(session) : (Failure){0};
    }
    if (!session->receiving_since || !session->playing_since)
        session->receiving_since = now;
    if (session->has_had_picture || session->warned_of_no_picture ||
        now - session->receiving_since < NO_PICTURE_WARNING)
        return (Failure){0};
    session->warned_of_no_picture = true;
    return explain_no_picture(session);
}
