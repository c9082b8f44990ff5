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
    [REQUEST_IDR] = {"SET_PARAMETER", "wfd_idr_request\r\n", "M13", false},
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

RtspMachine *rtsp_machine_new(const WfdOffer *offer, const char *source_host, Usec now) {
    RtspMachine *machine = g_new0(RtspMachine, 1);
    machine->offer = *offer;
    machine->status.selection.takes_release2 = offer->release2;
    machine->output = g_string_new(NULL);
    machine->started = machine->last_request = machine->rate_window_start = now;
    rtsp_parser_init(&machine->parser);
    g_snprintf(machine->status.selection.url, sizeof machine->status.selection.url,
               "rtsp://%s/wfd1.0/streamid=0", source_host);
    return machine;
}

void rtsp_machine_free(RtspMachine *machine) {
    rtsp_parser_deinit(&machine->parser);
    g_string_free(machine->output, TRUE);
    g_free(machine->id);
    g_free(machine->refusal);
    g_free(machine->status.product);
    g_free(machine->status.failure);
    g_free(machine);
}

const WfdStatus *rtsp_machine_status(const RtspMachine *machine) {
    return &machine->status;
}

GString *rtsp_machine_output(RtspMachine *machine) {
    return machine->output;
}

const char *wfd_state_name(WfdState state) {
    static const char *const names[] = {"negotiating", "starting", "playing", "paused",
                                        "standby",     "ending",   "ended"};
    return names[state];
}

bool machine_is_established(const RtspMachine *machine) {
    return machine->status.state >= WFD_PLAYING && machine->status.state <= WFD_STANDBY;
}

static void note_changing(RtspMachine *machine) {
    const Request *requests = machine->requests;
    machine->status.changing = requests[REQUEST_PLAY].unanswered ||
                               requests[REQUEST_PAUSE].unanswered ||
                               requests[REQUEST_STANDBY].unanswered;
}

void machine_end(RtspMachine *machine, char *failure) {
    /* Once the teardown has begun, how the source takes it no longer matters. */
    if (failure && machine->status.state < WFD_ENDING)
        machine->status.failure = text_clean(failure, 400);
    g_free(failure);
    machine->status.state = WFD_ENDED;
}

void machine_send(RtspMachine *machine, RequestKind kind, Usec now) {
    const char *uri = kind == REQUEST_OPTIONS ? "*" : machine->status.selection.url;
    g_autoptr(RtspMessage) message = rtsp_message_new_request(kinds[kind].method, uri);
    rtsp_message_add_header(message, "CSeq", "%u", ++machine->last_cseq);
    if (kind == REQUEST_OPTIONS)
        rtsp_message_add_header(message, "Require", "org.wfa.wfd1.0");
    else if (kind == REQUEST_SETUP && machine->offer.rtcp_port)
        rtsp_message_add_header(message, "Transport", "RTP/AVP/UDP;unicast;client_port=%u-%u",
                                machine->offer.rtp_port, machine->offer.rtcp_port);
    else if (kind == REQUEST_SETUP)
        rtsp_message_add_header(message, "Transport", "RTP/AVP/UDP;unicast;client_port=%u",
                                machine->offer.rtp_port);
    else if (machine->id)
        rtsp_message_add_header(message, "Session", "%s", machine->id);
    g_string_assign(message->body, kinds[kind].body);
    if (kind == REQUEST_INPUT_OFFER || kind == REQUEST_FORWARDED) {
        const char *name = kind == REQUEST_FORWARDED ? UIBC_FORWARDING : WFD_INPUT_CAPABILITY;
        g_autofree char *value = wfd_offer_answer(&machine->offer, name);
        g_string_printf(message->body, "%s: %s\r\n", name, value);
    }
    if (kind == REQUEST_TEARDOWN && machine->wants_reason)
        g_string_printf(message->body, "microsoft_teardown_reason: %s\r\n",
                        reasons[machine->reason]);
    rtsp_message_write(message, machine->output);

    Usec timeout = kind == REQUEST_TEARDOWN                        ? TEARDOWN_TIMEOUT
                   : kind == REQUEST_SETUP || kind == REQUEST_PLAY ? START_TIMEOUT
                                                                   : STEP_TIMEOUT;
    machine->requests[kind] = (Request){true, machine->last_cseq, now + timeout};
    note_changing(machine);
}

static uint16_t read_rtcp_port(const RtspMessage *response) {
    g_autofree char *ports =
        rtsp_header_attribute(rtsp_message_header(response, "Transport"), "server_port");
    const char *dash = ports ? strchr(ports, '-') : NULL;
    unsigned port = 0;
    return dash && text_to_unsigned(dash + 1, 10, UINT16_MAX, &port) ? (uint16_t)port : 0;
}

static void on_set_up(RtspMachine *machine, const RtspMessage *response, Usec now) {
    const char *header = rtsp_message_header(response, "Session");
    g_auto(GStrv) parts = text_split(header ? header : "", "; \t");
    if (parts[0] && strlen(parts[0]) > MAX_SESSION_ID_SIZE) {
        machine_end(machine,
                    g_strdup_printf("the session id in the answer to SETUP is over %d bytes",
                                    MAX_SESSION_ID_SIZE));
        return;
    }
    machine->id = g_strdup(parts[0]);
    machine->status.rtcp_port =
        machine->wants_reports || machine->offer.rtcp_port ? read_rtcp_port(response) : 0;

    g_autofree char *timeout = rtsp_header_attribute(header, "timeout");
    unsigned seconds = DEFAULT_KEEP_ALIVE_SECONDS;
    text_to_unsigned(timeout, 10, G_MAXUINT, &seconds);
    machine->keep_alive_timeout =
        SECONDS(CLAMP(seconds, MIN_KEEP_ALIVE_SECONDS, MAX_KEEP_ALIVE_SECONDS));
    machine_send(machine, REQUEST_PLAY, now);
}

static void on_accepted(RtspMachine *machine, RequestKind kind, const RtspMessage *response,
                        Usec now) {
    WfdStatus *status = &machine->status;
    if (kind == REQUEST_SETUP) {
        on_set_up(machine, response, now);
    } else if (kind == REQUEST_PLAY) {
        if (status->state == WFD_STARTING)
            machine->last_request = now;
        if (!machine->had_idr)
            idr_requests_want(&machine->idr_requests, now + FIRST_PICTURE_TIMEOUT);
        status->state = WFD_PLAYING;
    } else if (kind == REQUEST_PAUSE) {
        status->state = WFD_PAUSED;
    } else if (kind == REQUEST_STANDBY) {
        status->state = WFD_STANDBY;
    } else {
        machine_input_accepted(machine, kind, response);
    }
}

/* Some sources leave the CSeq out of a response; it then answers the oldest request. */
static int find_request(const RtspMachine *machine, const RtspMessage *response) {
    unsigned cseq = 0;
    bool numbered = rtsp_message_cseq(response, &cseq);
    int found = -1;
    for (int kind = 0; kind < REQUEST_KINDS; kind++) {
        const Request *request = &machine->requests[kind];
        if (request->unanswered && (!numbered || request->cseq == cseq) &&
            (found < 0 || request->cseq < machine->requests[found].cseq))
            found = kind;
    }
    return found;
}

static void on_response(RtspMachine *machine, const RtspMessage *response, Usec now) {
    int found = find_request(machine, response);
    if (found < 0 || response->status < RTSP_OK)
        return;
    RequestKind kind = (RequestKind)found;
    machine->requests[kind].unanswered = false;
    note_changing(machine);

    if (kind == REQUEST_TEARDOWN)
        machine_end(machine, NULL);
    else if (machine->status.state == WFD_ENDING ||
             (response->status >= 300 && !kinds[kind].must_be_answered))
        return;
    else if (response->status < 300)
        on_accepted(machine, kind, response, now);
    else if (machine->status.state == WFD_STARTING)
        machine_end(machine, g_strdup_printf("the source refused %s with status %u",
                                             kinds[kind].label, response->status));
    else
        machine->status.change_refusal = response->status;
}

static void on_message(RtspMachine *machine, const RtspMessage *message, Usec now) {
    if (now - machine->rate_window_start >= SECONDS(1)) {
        machine->rate_window_start = now;
        machine->rate_window_count = 0;
    }
    if (++machine->rate_window_count > MAX_MESSAGES_PER_SECOND) {
        machine_end(machine, g_strdup_printf("the source sent over %d messages in a second",
                                             MAX_MESSAGES_PER_SECOND));
        return;
    }

    const char *product = rtsp_message_header(message, "Server");
    product = product ? product : rtsp_message_header(message, "User-Agent");
    if (product && !machine->status.product)
        machine->status.product = text_clean(product, 200);

    if (message->method) {
        machine->last_request = now;
        machine_answer(machine, message, now);
    } else {
        on_response(machine, message, now);
    }
    if (machine->output->len > MAX_UNSENT_BYTES)
        machine_end(machine, g_strdup("the source asks for far more than it reads"));
}

static void reject_stream(RtspMachine *machine, const GError *error) {
    const RtspMessage *partial = machine->parser.message;
    if (partial && partial->method) {
        g_autoptr(RtspMessage) reply = rtsp_message_new_reply(partial, RTSP_BAD_REQUEST);
        rtsp_message_write(reply, machine->output);
    }
    machine_end(machine,
                g_strdup_printf("the source sent a malformed message: %s", error->message));
}

void rtsp_machine_receive(RtspMachine *machine, const char *data, size_t size, Usec now) {
    while (size > 0 && machine->status.state != WFD_ENDED) {
        g_autoptr(GError) error = NULL;
        g_autoptr(RtspMessage) message = rtsp_parser_read(&machine->parser, &data, &size, &error);
        if (message)
            on_message(machine, message, now);
        else if (error)
            reject_stream(machine, error);
    }
}

static char *awaited_step(const RtspMachine *machine) {
    if (machine->refusal)
        return g_strdup_printf("a usable choice of formats (M4), after ours was \"%s\"",
                               machine->refusal);
    return g_strdup(machine->status.selection.made ? "the trigger for SETUP (M5)"
                    : machine->offer_asked         ? "its choice of formats (M4)"
                    : machine->options_asked       ? "its question about our formats (M3)"
                                                   : "its greeting (M1)");
}

/* When the source's silence, or its endless chatter before SETUP, ends the session. */
static Usec silence_deadline(const RtspMachine *machine) {
    if (machine->status.state == WFD_NEGOTIATING)
        return MIN(machine->last_request + STEP_TIMEOUT, machine->started + NEGOTIATION_TIMEOUT);
    if (machine_is_established(machine))
        return machine->last_request + machine->keep_alive_timeout + KEEP_ALIVE_GRACE;
    return USEC_NEVER;
}

static Usec idr_request_deadline(const RtspMachine *machine) {
    return machine->status.state == WFD_PLAYING ? idr_requests_deadline(&machine->idr_requests)
                                                : USEC_NEVER;
}

static Usec answer_deadline(const RtspMachine *machine, RequestKind kind) {
    const Request *request = &machine->requests[kind];
    return request->unanswered && kinds[kind].must_be_answered ? request->deadline : USEC_NEVER;
}

Usec rtsp_machine_deadline(const RtspMachine *machine) {
    if (machine->status.state == WFD_ENDED)
        return USEC_NEVER;
    Usec deadline = MIN(silence_deadline(machine), idr_request_deadline(machine));
    deadline = MIN(deadline, machine_input_deadline(machine));
    for (RequestKind kind = 0; kind < REQUEST_KINDS; kind++)
        deadline = MIN(deadline, answer_deadline(machine, kind));
    return deadline;
}

static char *describe_silence(const RtspMachine *machine) {
    if (machine_is_established(machine))
        return g_strdup_printf(
            "no keep-alive (M16) came for %d s; the source is off or out of range",
            (int)(machine->keep_alive_timeout / SECONDS(1)));
    g_autofree char *step = awaited_step(machine);
    if (!machine->options_asked && !machine->offer_asked)
        return g_strdup_printf("timed out waiting for %s; check that this is a Miracast source",
                               step);
    return g_strdup_printf("timed out waiting for %s; start the cast again on the source", step);
}

void rtsp_machine_tick(RtspMachine *machine, Usec now) {
    for (RequestKind kind = 0; kind < REQUEST_KINDS; kind++)
        if (now >= answer_deadline(machine, kind))
            machine_end(machine,
                        g_strdup_printf("timed out waiting for the answer to %s; start the "
                                        "cast again on the source",
                                        kinds[kind].label));
    if (now >= silence_deadline(machine)) {
        machine->reason = WFD_REASON_TIMEOUT;
        if (machine->wants_reason && machine_is_established(machine))
            machine_send(machine, REQUEST_TEARDOWN, now);
        machine_end(machine, describe_silence(machine));
    }
    if (now >= idr_request_deadline(machine)) {
        idr_requests_note_sent(&machine->idr_requests, now);
        machine->status.idr_requests++;
        machine_send(machine, REQUEST_IDR, now);
    }
    if (now >= machine_input_deadline(machine))
        machine_input_send(machine, now);
}

void rtsp_machine_hang_up(RtspMachine *machine, const char *reason) {
    g_autofree char *what = reason ? g_strdup_printf("the connection broke (%s)", reason)
                                   : g_strdup("the source closed the connection");
    g_autofree char *step = awaited_step(machine);
    if (machine->teardown_triggered)
        machine_end(machine, NULL);
    else if (machine->status.state == WFD_NEGOTIATING)
        machine_end(machine, g_strdup_printf("%s while we waited for %s", what, step));
    else
        machine_end(machine, g_strdup_printf("%s without a teardown", what));
}

bool rtsp_machine_command(RtspMachine *machine, WfdCommand command, Usec now, GError **error) {
    static const struct {
        RequestKind request;
        WfdState result;
    } commands[] = {
        [WFD_COMMAND_PAUSE] = {REQUEST_PAUSE, WFD_PAUSED},
        [WFD_COMMAND_RESUME] = {REQUEST_PLAY, WFD_PLAYING},
        [WFD_COMMAND_STANDBY] = {REQUEST_STANDBY, WFD_STANDBY},
    };
    WfdStatus *status = &machine->status;
    if (!machine_is_established(machine) ||
        (command == WFD_COMMAND_PAUSE && status->state == WFD_STANDBY))
        return error_set(error, "not possible in the state \"%s\"", wfd_state_name(status->state));
    if (status->changing)
        return error_set(error, "the source has not yet answered the previous request");

    status->change_refusal = 0;
    if (status->state != commands[command].result)
        machine_send(machine, commands[command].request, now);
    return true;
}

void rtsp_machine_teardown(RtspMachine *machine, WfdReason reason, Usec now) {
    if (machine->status.state >= WFD_ENDING)
        return;
    if (machine->status.state == WFD_NEGOTIATING || machine->requests[REQUEST_SETUP].unanswered) {
        machine_end(machine, NULL);
        return;
    }
    machine->status.state = WFD_ENDING;
    machine->reason = reason;
    machine_send(machine, REQUEST_TEARDOWN, now);
}

void rtsp_machine_need_idr(RtspMachine *machine, bool needed, Usec now) {
    if (needed) {
        idr_requests_want(&machine->idr_requests, now);
        rtsp_machine_tick(machine, now);
    } else {
        idr_requests_satisfy(&machine->idr_requests);
        machine->had_idr = true;
    }
}
