/* The session's life: the requests that the sink makes, their answers, and the timers. Requests are
 * matched by meaning rather than by place in the M1-M7 sequence, since sources overlap and reorder
 * the steps. */
#include <string.h>

#include "base/error.h"
#include "base/text.h"
#include "lib/rtsp/machine-private.h"
#include "lib/rtsp/params.h"

/* The specification allows 5 or 6 s a step; a busy phone needs more. */
#define STEP_TIMEOUT SECONDS(10)
/* GNOME Network Displays starts its encoder before it answers SETUP and PLAY. On a loaded machine
 * that takes up to 30 s. */
#define START_TIMEOUT SECONDS(35)
#define NEGOTIATION_TIMEOUT SECONDS(60)
#define TEARDOWN_TIMEOUT SECONDS(2)
#define FIRST_PICTURE_TIMEOUT SECONDS(1)
#define KEEP_ALIVE_GRACE SECONDS(5)
#define DEFAULT_KEEP_ALIVE_SECONDS 60
#define MIN_KEEP_ALIVE_SECONDS 10
#define MAX_KEEP_ALIVE_SECONDS 3600

#define MAX_MESSAGES_PER_SECOND 500
#define MAX_UNSENT_BYTES ((size_t)1 << 20)
#define MAX_SESSION_ID_SIZE 256

static const struct {
    const char *method, *body, *label;
    bool must_be_answered;
} kinds[REQUEST_KINDS] = {
    /* A source that skips the answer to M2 shows by its M3 that it speaks Wi-Fi Display. */
    [REQUEST_OPTIONS] = {"OPTIONS", "", "OPTIONS (M2)", false},
    [REQUEST_SETUP] = {"SETUP", "", "SETUP (M6)", true},
    [REQUEST_PLAY] = {"PLAY", "", "PLAY (M7)", true},
    [REQUEST_PAUSE] = {"PAUSE", "", "PAUSE (M9)", true},
    [REQUEST_STANDBY] = {"SET_PARAMETER", "wfd_standby\r\n", "standby (M12)", true},
    [REQUEST_KEY_FRAME] = {"SET_PARAMETER", "wfd_idr_request\r\n", "M13", false},
    [REQUEST_INPUT_OFFER] = {"SET_PARAMETER", "", "M14", false},
    [REQUEST_INPUT_ON] = {"SET_PARAMETER", WFD_INPUT_SETTING ": enable\r\n", "M15", false},
    [REQUEST_INPUT_OFF] = {"SET_PARAMETER", WFD_INPUT_SETTING ": disable\r\n", "M15", false},
    [REQUEST_FORWARDED] = {"SET_PARAMETER", "", "the forwarded devices", false},
    [REQUEST_TEARDOWN] = {"TEARDOWN", "", "TEARDOWN (M8)", true},
};

/* MS-WFDPE's codes, and two of our own. The words are fixed, since the rest is no source's
 * business. */
static const char *const reasons[] = {
    [WFD_REASON_ASKED] = "20000000 Ended on request",
    [WFD_REASON_FORMAT] = "C00D3E8C The stream has a format that cannot be played",
    [WFD_REASON_UNDECODABLE] = "C00D36CB The picture cannot be decoded or shown",
    [WFD_REASON_TIMEOUT] = "C00D4278 No keep-alive came in time",
    [WFD_REASON_OTHER] = "A0000001 The receiver cannot go on; its log says why",
};

WfdSession *wfd_session_new(const WfdOffer *offer, const char *source_host, Usec now) {
    WfdSession *session = g_new0(WfdSession, 1);
    session->offer = *offer;
    session->status.selection.takes_release2 = offer->release2;
    session->output = g_string_new(NULL);
    session->started = session->last_request = session->rate_window_start = now;
    rtsp_parser_init(&session->parser);
    g_snprintf(session->status.selection.url, sizeof session->status.selection.url,
               "rtsp://%s/wfd1.0/streamid=0", source_host);
    return session;
}

void wfd_session_free(WfdSession *session) {
    rtsp_parser_deinit(&session->parser);
    g_string_free(session->output, TRUE);
    g_free(session->id);
    g_free(session->refusal);
    g_free(session->status.product);
    g_free(session->status.failure);
    g_free(session);
}

const WfdStatus *wfd_session_status(const WfdSession *session) {
    return &session->status;
}

GString *wfd_session_output(WfdSession *session) {
    return session->output;
}

const char *wfd_state_name(WfdState state) {
    static const char *const names[] = {"negotiating", "starting", "playing", "paused",
                                        "standby",     "ending",   "ended"};
    return names[state];
}

bool session_is_established(const WfdSession *session) {
    return session->status.state >= WFD_PLAYING && session->status.state <= WFD_STANDBY;
}

static void note_changing(WfdSession *session) {
    const Request *requests = session->requests;
    session->status.changing = requests[REQUEST_PLAY].unanswered ||
                               requests[REQUEST_PAUSE].unanswered ||
                               requests[REQUEST_STANDBY].unanswered;
}

void session_end(WfdSession *session, char *failure) {
    /* Once the teardown has begun, how the source takes it no longer matters. */
    if (failure && session->status.state < WFD_ENDING)
        session->status.failure = text_clean(failure, 400);
    g_free(failure);
    session->status.state = WFD_ENDED;
}

void session_send(WfdSession *session, RequestKind kind, Usec now) {
    const char *uri = kind == REQUEST_OPTIONS ? "*" : session->status.selection.url;
    g_autoptr(RtspMessage) message = rtsp_message_new_request(kinds[kind].method, uri);
    rtsp_message_add_header(message, "CSeq", "%u", ++session->last_cseq);
    if (kind == REQUEST_OPTIONS)
        rtsp_message_add_header(message, "Require", "org.wfa.wfd1.0");
    else if (kind == REQUEST_SETUP && session->offer.rtcp_port)
        rtsp_message_add_header(message, "Transport", "RTP/AVP/UDP;unicast;client_port=%u-%u",
                                session->offer.rtp_port, session->offer.rtcp_port);
    else if (kind == REQUEST_SETUP)
        rtsp_message_add_header(message, "Transport", "RTP/AVP/UDP;unicast;client_port=%u",
                                session->offer.rtp_port);
    else if (session->id)
        rtsp_message_add_header(message, "Session", "%s", session->id);
    g_string_assign(message->body, kinds[kind].body);
    if (kind == REQUEST_INPUT_OFFER || kind == REQUEST_FORWARDED) {
        const char *name = kind == REQUEST_FORWARDED ? UIBC_FORWARDING : WFD_INPUT_CAPABILITY;
        g_autofree char *value = wfd_offer_answer(&session->offer, name);
        g_string_printf(message->body, "%s: %s\r\n", name, value);
    }
    if (kind == REQUEST_TEARDOWN && session->wants_reason)
        g_string_printf(message->body, "microsoft_teardown_reason: %s\r\n",
                        reasons[session->reason]);
    rtsp_message_write(message, session->output);

    Usec timeout = kind == REQUEST_TEARDOWN                        ? TEARDOWN_TIMEOUT
                   : kind == REQUEST_SETUP || kind == REQUEST_PLAY ? START_TIMEOUT
                                                                   : STEP_TIMEOUT;
    session->requests[kind] = (Request){true, session->last_cseq, now + timeout};
    note_changing(session);
}

static uint16_t read_rtcp_port(const RtspMessage *response) {
    g_autofree char *ports =
        rtsp_header_attribute(rtsp_message_header(response, "Transport"), "server_port");
    const char *dash = ports ? strchr(ports, '-') : NULL;
    unsigned port = 0;
    return dash && text_to_unsigned(dash + 1, 10, UINT16_MAX, &port) ? (uint16_t)port : 0;
}

static void on_set_up(WfdSession *session, const RtspMessage *response, Usec now) {
    const char *header = rtsp_message_header(response, "Session");
    g_auto(GStrv) parts = text_split(header ? header : "", "; \t");
    if (parts[0] && strlen(parts[0]) > MAX_SESSION_ID_SIZE) {
        session_end(session,
                    g_strdup_printf("the session id in the answer to SETUP is over %d bytes",
                                    MAX_SESSION_ID_SIZE));
        return;
    }
    session->id = g_strdup(parts[0]);
    session->status.rtcp_port =
        session->wants_reports || session->offer.rtcp_port ? read_rtcp_port(response) : 0;

    g_autofree char *timeout = rtsp_header_attribute(header, "timeout");
    unsigned seconds = DEFAULT_KEEP_ALIVE_SECONDS;
    text_to_unsigned(timeout, 10, G_MAXUINT, &seconds);
    session->keep_alive_timeout =
        SECONDS(CLAMP(seconds, MIN_KEEP_ALIVE_SECONDS, MAX_KEEP_ALIVE_SECONDS));
    session_send(session, REQUEST_PLAY, now);
}

static void on_accepted(WfdSession *session, RequestKind kind, const RtspMessage *response,
                        Usec now) {
    WfdStatus *status = &session->status;
    if (kind == REQUEST_SETUP) {
        on_set_up(session, response, now);
    } else if (kind == REQUEST_PLAY) {
        if (status->state == WFD_STARTING)
            session->last_request = now;
        if (!session->had_key_frame)
            key_requests_want(&session->key_requests, now + FIRST_PICTURE_TIMEOUT);
        status->state = WFD_PLAYING;
    } else if (kind == REQUEST_PAUSE) {
        status->state = WFD_PAUSED;
    } else if (kind == REQUEST_STANDBY) {
        status->state = WFD_STANDBY;
    } else {
        session_input_accepted(session, kind, response);
    }
}

/* Some sources leave the CSeq out of a response; it then answers the oldest request. */
static int find_request(const WfdSession *session, const RtspMessage *response) {
    unsigned cseq = 0;
    bool numbered = rtsp_message_cseq(response, &cseq);
    int found = -1;
    for (int kind = 0; kind < REQUEST_KINDS; kind++) {
        const Request *request = &session->requests[kind];
        if (request->unanswered && (!numbered || request->cseq == cseq) &&
            (found < 0 || request->cseq < session->requests[found].cseq))
            found = kind;
    }
    return found;
}

static void on_response(WfdSession *session, const RtspMessage *response, Usec now) {
    int found = find_request(session, response);
    if (found < 0 || response->status < RTSP_OK)
        return;
    RequestKind kind = (RequestKind)found;
    session->requests[kind].unanswered = false;
    note_changing(session);

    if (kind == REQUEST_TEARDOWN)
        session_end(session, NULL);
    else if (session->status.state == WFD_ENDING ||
             (response->status >= 300 && !kinds[kind].must_be_answered))
        return;
    else if (response->status < 300)
        on_accepted(session, kind, response, now);
    else if (session->status.state == WFD_STARTING)
        session_end(session, g_strdup_printf("the source refused %s with status %u",
                                             kinds[kind].label, response->status));
    else
        session->status.change_refusal = response->status;
}

static void on_message(WfdSession *session, const RtspMessage *message, Usec now) {
    if (now - session->rate_window_start >= SECONDS(1)) {
        session->rate_window_start = now;
        session->rate_window_count = 0;
    }
    if (++session->rate_window_count > MAX_MESSAGES_PER_SECOND) {
        session_end(session, g_strdup_printf("the source sent over %d messages in a second",
                                             MAX_MESSAGES_PER_SECOND));
        return;
    }

    const char *product = rtsp_message_header(message, "Server");
    product = product ? product : rtsp_message_header(message, "User-Agent");
    if (product && !session->status.product)
        session->status.product = text_clean(product, 200);

    if (message->method) {
        session->last_request = now;
        session_answer(session, message, now);
    } else {
        on_response(session, message, now);
    }
    if (session->output->len > MAX_UNSENT_BYTES)
        session_end(session, g_strdup("the source asks for far more than it reads"));
}

static void reject_stream(WfdSession *session, const GError *error) {
    const RtspMessage *partial = session->parser.message;
    if (partial && partial->method) {
        g_autoptr(RtspMessage) reply = rtsp_message_new_reply(partial, RTSP_BAD_REQUEST);
        rtsp_message_write(reply, session->output);
    }
    session_end(session,
                g_strdup_printf("the source sent a malformed message: %s", error->message));
}

void wfd_session_receive(WfdSession *session, const char *data, size_t size, Usec now) {
    while (size > 0 && session->status.state != WFD_ENDED) {
        g_autoptr(GError) error = NULL;
        g_autoptr(RtspMessage) message = rtsp_parser_read(&session->parser, &data, &size, &error);
        if (message)
            on_message(session, message, now);
        else if (error)
            reject_stream(session, error);
    }
}

static char *awaited_step(const WfdSession *session) {
    if (session->refusal)
        return g_strdup_printf("a usable choice of formats (M4), after ours was \"%s\"",
                               session->refusal);
    return g_strdup(session->status.selection.made ? "the trigger for SETUP (M5)"
                    : session->offer_asked         ? "its choice of formats (M4)"
                    : session->options_asked       ? "its question about our formats (M3)"
                                                   : "its greeting (M1)");
}

/* When the source's silence, or its endless chatter before SETUP, ends the session. */
static Usec silence_deadline(const WfdSession *session) {
    if (session->status.state == WFD_NEGOTIATING)
        return MIN(session->last_request + STEP_TIMEOUT, session->started + NEGOTIATION_TIMEOUT);
    if (session_is_established(session))
        return session->last_request + session->keep_alive_timeout + KEEP_ALIVE_GRACE;
    return USEC_NEVER;
}

static Usec key_request_deadline(const WfdSession *session) {
    return session->status.state == WFD_PLAYING ? key_requests_deadline(&session->key_requests)
                                                : USEC_NEVER;
}

static Usec answer_deadline(const WfdSession *session, RequestKind kind) {
    const Request *request = &session->requests[kind];
    return request->unanswered && kinds[kind].must_be_answered ? request->deadline : USEC_NEVER;
}

Usec wfd_session_deadline(const WfdSession *session) {
    if (session->status.state == WFD_ENDED)
        return USEC_NEVER;
    Usec deadline = MIN(silence_deadline(session), key_request_deadline(session));
    deadline = MIN(deadline, session_input_deadline(session));
    for (RequestKind kind = 0; kind < REQUEST_KINDS; kind++)
        deadline = MIN(deadline, answer_deadline(session, kind));
    return deadline;
}

static char *describe_silence(const WfdSession *session) {
    if (session_is_established(session))
        return g_strdup_printf(
            "no keep-alive (M16) came for %d s; the source is off or out of range",
            (int)(session->keep_alive_timeout / SECONDS(1)));
    g_autofree char *step = awaited_step(session);
    if (!session->options_asked && !session->offer_asked)
        return g_strdup_printf("timed out waiting for %s; check that this is a Miracast source",
                               step);
    return g_strdup_printf("timed out waiting for %s; start the cast again on the source", step);
}

void wfd_session_tick(WfdSession *session, Usec now) {
    for (RequestKind kind = 0; kind < REQUEST_KINDS; kind++)
        if (now >= answer_deadline(session, kind))
            session_end(session,
                        g_strdup_printf("timed out waiting for the answer to %s; start the "
                                        "cast again on the source",
                                        kinds[kind].label));
    if (now >= silence_deadline(session)) {
        session->reason = WFD_REASON_TIMEOUT;
        if (session->wants_reason && session_is_established(session))
            session_send(session, REQUEST_TEARDOWN, now);
        session_end(session, describe_silence(session));
    }
    if (now >= key_request_deadline(session)) {
        key_requests_note_sent(&session->key_requests, now);
        session->status.key_frame_requests++;
        session_send(session, REQUEST_KEY_FRAME, now);
    }
    if (now >= session_input_deadline(session))
        session_input_send(session, now);
}

void wfd_session_hang_up(WfdSession *session, const char *reason) {
    g_autofree char *what = reason ? g_strdup_printf("the connection broke (%s)", reason)
                                   : g_strdup("the source closed the connection");
    g_autofree char *step = awaited_step(session);
    if (session->teardown_triggered)
        session_end(session, NULL);
    else if (session->status.state == WFD_NEGOTIATING)
        session_end(session, g_strdup_printf("%s while we waited for %s", what, step));
    else
        session_end(session, g_strdup_printf("%s without a teardown", what));
}

bool wfd_session_command(WfdSession *session, WfdCommand command, Usec now, GError **error) {
    static const struct {
        RequestKind request;
        WfdState result;
    } commands[] = {
        [WFD_COMMAND_PAUSE] = {REQUEST_PAUSE, WFD_PAUSED},
        [WFD_COMMAND_RESUME] = {REQUEST_PLAY, WFD_PLAYING},
        [WFD_COMMAND_STANDBY] = {REQUEST_STANDBY, WFD_STANDBY},
    };
    WfdStatus *status = &session->status;
    if (!session_is_established(session) ||
        (command == WFD_COMMAND_PAUSE && status->state == WFD_STANDBY))
        return error_set(error, "not possible in the state \"%s\"", wfd_state_name(status->state));
    if (status->changing)
        return error_set(error, "the source has not yet answered the previous request");

    status->change_refusal = 0;
    if (status->state != commands[command].result)
        session_send(session, commands[command].request, now);
    return true;
}

void wfd_session_teardown(WfdSession *session, WfdReason reason, Usec now) {
    if (session->status.state >= WFD_ENDING)
        return;
    if (session->status.state == WFD_NEGOTIATING || session->requests[REQUEST_SETUP].unanswered) {
        session_end(session, NULL);
        return;
    }
    session->status.state = WFD_ENDING;
    session->reason = reason;
    session_send(session, REQUEST_TEARDOWN, now);
}

void wfd_session_need_key_frame(WfdSession *session, bool needed, Usec now) {
    if (needed) {
        key_requests_want(&session->key_requests, now);
        wfd_session_tick(session, now);
    } else {
        key_requests_satisfy(&session->key_requests);
        session->had_key_frame = true;
    }
}
