/* In this order: the sink's own requests, the responses to them, the source's requests, and the
 * timers. Messages are matched by meaning rather than by place in the M1-M7 sequence, since sources
 * overlap and reorder the steps. */
#include "lib/rtsp/machine.h"

#include <string.h>

#include "base/error.h"
#include "base/language.h"
#include "base/rate.h"
#include "base/text.h"
#include "lib/rtsp/idr-requests.h"
#include "lib/rtsp/params.h"
#include "lib/rtsp/parser.h"

/* The specification allows 5 or 6 s a step; a busy phone needs more. */
#define STEP_TIMEOUT SECONDS(10)
/* GNOME Network Displays starts its encoder before it answers SETUP and PLAY. On a loaded machine
 * that takes up to 30 s. */
#define START_TIMEOUT SECONDS(35)
#define NEGOTIATION_TIMEOUT SECONDS(60)
#define TEARDOWN_TIMEOUT SECONDS(2)
#define FIRST_PICTURE_TIMEOUT SECONDS(1)
/* One plug often brings several devices, and a loose cable must not flood the source. */
#define INPUT_REQUEST_INTERVAL MSEC(250)
/* The stream is reported twice a second. */
#define STREAM_IS_FRESH SECONDS(2)
#define KEEP_ALIVE_GRACE SECONDS(5)
#define DEFAULT_KEEP_ALIVE_SECONDS 60
#define MIN_KEEP_ALIVE_SECONDS 10
#define MAX_KEEP_ALIVE_SECONDS 3600

#define MAX_MESSAGES_PER_SECOND 500
#define MAX_UNSENT_BYTES ((size_t)1 << 20)
#define MAX_SESSION_ID_SIZE 256

#define STREAM_PATH "/streamid=0"

typedef enum {
    REQUEST_OPTIONS,
    REQUEST_SETUP,
    REQUEST_PLAY,
    REQUEST_PAUSE,
    REQUEST_STANDBY,
    REQUEST_IDR,
    REQUEST_INPUT_OFFER,
    REQUEST_INPUT_ON,
    REQUEST_INPUT_OFF,
    REQUEST_FORWARDED,
    REQUEST_TEARDOWN,
    REQUEST_KINDS,
} RequestKind;

/* The latest request of one kind. */
typedef struct {
    bool unanswered;
    unsigned cseq;
    Usec deadline;
} Request;

struct RtspMachine {
    WfdStatus status;
    WfdOffer offer;
    RtspParser parser;
    GString *output;

    Request requests[REQUEST_KINDS];
    unsigned last_cseq;
    char *id; /* NULL until SETUP has been answered with one */
    IdrRequests idr_requests;
    bool had_idr;

    /* How far the source has come, to name the step that it left out. */
    bool options_asked, offer_asked, video_asked, hdcp_asked, teardown_triggered;
    char *refusal; /* the lines of the last 303, until an M4 is accepted */

    bool wants_reason, wants_reports;
    WfdReason reason;

    bool source_knows_input, input_enabled, setting_is_due;
    unsigned told_devices, told_forwarded;
    Usec last_input_request;

    Usec started, last_request, last_packets, keep_alive_timeout;
    Rate message_rate;
};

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

/* MS-WFDPE's teardown reasons, and two of our own. The texts are fixed, so that a source learns no
 * details of this machine. */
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
    machine->status.selection.takes_tcp = offer->takes_tcp;
    machine->output = g_string_new(NULL);
    machine->started = machine->last_request = now;
    machine->keep_alive_timeout = SECONDS(DEFAULT_KEEP_ALIVE_SECONDS);
    rtsp_parser_init(&machine->parser);
    g_snprintf(machine->status.selection.url, sizeof machine->status.selection.url,
               "rtsp://%s/wfd1.0" STREAM_PATH, source_host);
    return machine;
}

void rtsp_machine_free(RtspMachine *machine) {
    rtsp_parser_deinit(&machine->parser);
    g_string_free(machine->output, TRUE);
    g_free(machine->id);
    g_free(machine->refusal);
    g_free(machine->status.product);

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

static bool is_established(const RtspMachine *machine) {
    return machine->status.state >= WFD_PLAYING && machine->status.state <= WFD_STANDBY;
}

static void note_changing(RtspMachine *machine) {
    const Request *requests = machine->requests;
    machine->status.changing = requests[REQUEST_PLAY].unanswered ||
                               requests[REQUEST_PAUSE].unanswered ||
                               requests[REQUEST_STANDBY].unanswered;
}

/* The failure is NULL for a clean end. */
static void end_session(RtspMachine *machine, const Failure *failure) {
    /* Once the teardown has begun, how the source takes it no longer matters. */
    if (failure && machine->status.state < WFD_ENDING)
        machine->status.failure = *failure;
    machine->status.state = WFD_ENDED;
}

/* Wi-Fi Display addresses the stream, but GStreamer's RTSP server controls only the presentation
 * that holds it. GNOME Network Displays makes up for that in PLAY and PAUSE, and not in TEARDOWN.
 */
static char *request_uri(const RtspMachine *machine, RequestKind kind) {
    const char *url = machine->status.selection.url;
    if (kind == REQUEST_TEARDOWN &&
        source_signs_habits(&machine->status.signs)->tears_down_presentation &&
        g_str_has_suffix(url, STREAM_PATH))
        return g_strndup(url, strlen(url) - strlen(STREAM_PATH));
    return g_strdup(kind == REQUEST_OPTIONS ? "*" : url);
}

static void send_request(RtspMachine *machine, RequestKind kind, Usec now) {
    g_autofree char *uri = request_uri(machine, kind);
    g_autoptr(RtspMessage) message = rtsp_message_new_request(kinds[kind].method, uri);
    rtsp_message_add_header(message, "CSeq", "%u", ++machine->last_cseq);
    /* Tizen's source ignores an M2 without it. */
    if (kind == REQUEST_OPTIONS)
        rtsp_message_add_header(message, "User-Agent", "mirasink");
    if (kind == REQUEST_OPTIONS)
        rtsp_message_add_header(message, "Require", "org.wfa.wfd1.0");
    else if (kind == REQUEST_SETUP && machine->status.selection.is_over_tcp)
        rtsp_message_add_header(message, "Transport", "RTP/AVP/TCP;unicast;client_port=%u",
                                machine->offer.rtp_port);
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

static bool offer_is_due(const RtspMachine *machine) {
    return machine->offer.input_devices != machine->told_devices;
}

static bool forwarded_are_due(const RtspMachine *machine) {
    return machine->status.selection.takes_forwarded &&
           machine->offer.forwarded.count > machine->told_forwarded;
}

/* M14 keeps the source's idea of our input devices current, and M15 switches input. Neither has to
 * be answered, let alone accepted: input must never cost the picture. */
static Usec input_deadline(const RtspMachine *machine) {
    WfdState state = machine->status.state;
    bool due =
        offer_is_due(machine) || forwarded_are_due(machine) ||
        (machine->setting_is_due && uibc_capability_devices(&machine->status.selection.input));
    /* A source in standby refuses every request but PLAY. */
    return due && machine->source_knows_input && (state == WFD_PLAYING || state == WFD_PAUSED)
               ? machine->last_input_request + INPUT_REQUEST_INTERVAL
               : USEC_NEVER;
}

static void send_input_request(RtspMachine *machine, Usec now) {
    machine->last_input_request = now;
    if (offer_is_due(machine)) {
        machine->told_devices = machine->offer.input_devices;
        send_request(machine, REQUEST_INPUT_OFFER, now);
    } else if (forwarded_are_due(machine)) {
        machine->told_forwarded = machine->offer.forwarded.count;
        send_request(machine, REQUEST_FORWARDED, now);
    } else {
        machine->setting_is_due = false;
        send_request(machine, machine->input_enabled ? REQUEST_INPUT_ON : REQUEST_INPUT_OFF, now);
    }
}

static void on_input_accepted(RtspMachine *machine, RequestKind kind, const RtspMessage *response) {
    WfdSelection *selection = &machine->status.selection;
    g_autoptr(GPtrArray) params = wfd_params_parse(response->body->str);
    const char *choice = params ? wfd_params_get(params, WFD_INPUT_CAPABILITY) : NULL;
    if (kind == REQUEST_INPUT_ON)
        selection->input_suspended = false;
    else if (kind == REQUEST_FORWARDED)
        machine->status.forwarded_known = machine->told_forwarded;
    else if (kind == REQUEST_INPUT_OFFER && choice)
        wfd_selection_set_input(selection, choice);
}

void rtsp_machine_offer_input(RtspMachine *machine, unsigned devices,
                              const ForwardedDevices *forwarded) {
    machine->offer.input_devices = devices;
    machine->offer.forwarded = *forwarded;
}

void rtsp_machine_set_signs(RtspMachine *machine, SourceKind by_setting, DeviceCategory category) {
    machine->status.signs.by_setting = by_setting;
    machine->status.signs.category = category;
}

void rtsp_machine_enable_input(RtspMachine *machine, bool enabled) {
    machine->input_enabled = enabled;
    machine->setting_is_due = true;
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
        end_session(machine,
                    FAILURE(FAILURE_SESSION_ID_TOO_LONG, FAILURE_NUMBER(MAX_SESSION_ID_SIZE)));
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
    send_request(machine, REQUEST_PLAY, now);
}

static void start_playing(RtspMachine *machine, Usec now) {
    if (machine->status.state == WFD_STARTING)
        machine->last_request = now;
    if (!machine->had_idr)
        idr_requests_want(&machine->idr_requests, now + FIRST_PICTURE_TIMEOUT);
    machine->status.state = WFD_PLAYING;
}

/* The status is RTSP_REQUEST_TIMEOUT if there was no answer. A stream that arrives outweighs what
 * the source says about it, and a pause that fails leaves the cast as it was. */
static void on_refused(RtspMachine *machine, RequestKind kind, unsigned status, Usec now) {
    bool arrives = machine->last_packets && now - machine->last_packets < STREAM_IS_FRESH;
    if (machine->status.state == WFD_ENDING)
        end_session(machine, NULL);
    else if (arrives && (kind == REQUEST_SETUP || kind == REQUEST_PLAY))
        start_playing(machine, now);
    else if (machine->status.state != WFD_STARTING || kind == REQUEST_PAUSE)
        machine->status.change_refusal = status;
    else if (status == RTSP_REQUEST_TIMEOUT)
        end_session(machine, FAILURE(FAILURE_ANSWER_TIMEOUT, kinds[kind].label));
    else
        end_session(machine,
                    FAILURE(FAILURE_REQUEST_REFUSED, kinds[kind].label, FAILURE_NUMBER(status)));
}

static void on_accepted(RtspMachine *machine, RequestKind kind, const RtspMessage *response,
                        Usec now) {
    WfdStatus *status = &machine->status;
    if (kind == REQUEST_SETUP) {
        on_set_up(machine, response, now);
    } else if (kind == REQUEST_PLAY) {
        start_playing(machine, now);
    } else if (kind == REQUEST_PAUSE) {
        status->state = WFD_PAUSED;
    } else if (kind == REQUEST_STANDBY) {
        status->state = WFD_STANDBY;
    } else {
        on_input_accepted(machine, kind, response);
    }
}

/* Some sources leave the CSeq out of a response, or give one that we never used. It then answers
 * the oldest request. */
static int find_request(const RtspMachine *machine, const RtspMessage *response) {
    unsigned cseq = 0;
    bool numbered = rtsp_message_cseq(response, &cseq) && cseq > 0 && cseq <= machine->last_cseq;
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
        end_session(machine, NULL);
    else if (machine->status.state == WFD_ENDING ||
             (response->status >= 300 && !kinds[kind].must_be_answered))
        return;
    else if (response->status < 300)
        on_accepted(machine, kind, response, now);
    else
        on_refused(machine, kind, response->status, now);
}

static void reply(RtspMachine *machine, const RtspMessage *request, RtspStatus status,
                  const char *body) {
    g_autoptr(RtspMessage) response = rtsp_message_new_reply(request, status);
    /* One phone hangs up on a sink that lists SETUP or PLAY here. */
    if (text_is(request->method, "OPTIONS"))
        rtsp_message_add_header(response, "Public", "org.wfa.wfd1.0, GET_PARAMETER, SET_PARAMETER");
    if (machine->id && rtsp_message_header(request, "Session"))
        rtsp_message_add_header(response, "Session", "%s", machine->id);
    g_string_assign(response->body, body);
    rtsp_message_write(response, machine->output);
}

/* Answers M1, and sends M2. */
static void on_options(RtspMachine *machine, const RtspMessage *request, Usec now) {
    /* M2 must follow this answer, or GNOME takes us for a plain RTSP player. */
    reply(machine, request, RTSP_OK, "");
    if (!machine->options_asked)
        send_request(machine, REQUEST_OPTIONS, now);
    machine->options_asked = true;
}

/* Answers M3 from the offer. The keep-alive, M16, is the same request with no parameters. */
static void on_get_parameter(RtspMachine *machine, const RtspMessage *request,
                             const GPtrArray *params) {
    WfdStatus *status = &machine->status;
    for (unsigned i = 0; i < params->len; i++)
        source_signs_note_question(&status->signs, ((const WfdParam *)params->pdata[i])->name);
    if (status->state == WFD_NEGOTIATING && wfd_params_get(params, "wfd_client_rtp_ports"))
        status->selection.is_over_tcp = machine->offer.asks_for_tcp =
            machine->offer.takes_tcp && source_signs_habits(&status->signs)->takes_tcp;

    g_autoptr(GString) body = g_string_new(NULL);
    for (unsigned i = 0; i < params->len; i++) {
        const WfdParam *param = params->pdata[i];
        g_autofree char *value = wfd_offer_answer(&machine->offer, param->name);
        g_string_append_printf(body, "%s: %s\r\n", param->name, value);
        machine->offer_asked = true;
    }
    if (wfd_params_get(params, WFD_INPUT_CAPABILITY)) {
        machine->source_knows_input = true;
        status->input_in_m3 = machine->told_devices = machine->offer.input_devices;
    }
    if (wfd_params_get(params, UIBC_FORWARDING))
        machine->status.forwarded_known = machine->told_forwarded = machine->offer.forwarded.count;
    machine->video_asked |= wfd_params_get(params, "wfd_video_formats") != NULL;
    machine->hdcp_asked |= wfd_params_get(params, "wfd_content_protection") != NULL;
    machine->wants_reason |= wfd_params_get(params, WFD_DIAGNOSTICS) != NULL;
    machine->wants_reports |= wfd_params_get(params, WFD_RTCP) != NULL;
    reply(machine, request, RTSP_OK, body->str);
}

static RtspStatus check_trigger(const RtspMachine *machine, const char *trigger) {
    WfdState state = machine->status.state;
    bool possible = false;
    if (text_is(trigger, "SETUP"))
        possible = state == WFD_NEGOTIATING;
    else if (text_is(trigger, "PLAY"))
        possible = state == WFD_STARTING || is_established(machine);
    else if (text_is(trigger, "PAUSE"))
        possible = is_established(machine) || machine->requests[REQUEST_PLAY].unanswered;
    else if (text_is(trigger, "TEARDOWN"))
        possible = true;
    else
        return RTSP_NOT_UNDERSTOOD;
    return possible ? RTSP_OK : RTSP_WRONG_STATE;
}

/* Where the session will be once the requests that are out have been answered. */
static bool will_be_playing(const RtspMachine *machine) {
    const Request *play = &machine->requests[REQUEST_PLAY];
    const Request *pause = &machine->requests[REQUEST_PAUSE];
    if (play->unanswered || pause->unanswered)
        return play->cseq > pause->cseq;
    return machine->status.state == WFD_PLAYING || machine->status.state == WFD_STARTING;
}

static void obey_trigger(RtspMachine *machine, const char *trigger, Usec now) {
    if (text_is(trigger, "SETUP")) {
        machine->status.state = WFD_STARTING;
        machine->teardown_triggered = false;
        send_request(machine, REQUEST_SETUP, now);
    } else if (text_is(trigger, "PLAY")) {
        if (!will_be_playing(machine))
            send_request(machine, REQUEST_PLAY, now);
    } else if (text_is(trigger, "PAUSE")) {
        if (will_be_playing(machine))
            send_request(machine, REQUEST_PAUSE, now);
    } else if (machine->status.state == WFD_NEGOTIATING) {
        /* Intel's WiDi clears away any earlier session like this, and then goes on. A source that
         * does mean to leave closes the connection next. */
        machine->teardown_triggered = true;
    } else {
        rtsp_machine_teardown(machine, WFD_REASON_ASKED, now);
    }
}

/* Answers M4, M5, M12, M14 and M15. */
static void on_set_parameter(RtspMachine *machine, const RtspMessage *request,
                             const GPtrArray *params, Usec now) {
    g_autoptr(GString) refusals = g_string_new(NULL);
    if (!wfd_selection_update(&machine->status.selection, params, refusals)) {
        reply(machine, request, RTSP_SEE_OTHER, refusals->str);
        g_free(machine->refusal);
        machine->refusal = g_strchomp(g_strdelimit(g_strdup(refusals->str), "\r\n", ' '));
        return;
    }
    if (wfd_params_get(params, "wfd_video_formats") || wfd_params_get(params, "wfd_audio_codecs")) {
        g_clear_pointer(&machine->refusal, g_free);
        machine->teardown_triggered = false;
    }

    const WfdSelection *selection = &machine->status.selection;
    machine->status.is_sound_only =
        selection->audio.codec != WFD_AUDIO_NONE &&
        (selection->names_video ? selection->declines_video
                                : machine->offer_asked && !machine->video_asked);
    if (wfd_params_get(params, WFD_INPUT_CAPABILITY))
        machine->source_knows_input = true;

    const char *trigger = wfd_params_get(params, "wfd_trigger_method");
    bool standby = wfd_params_get(params, "wfd_standby") != NULL;
    RtspStatus status = trigger ? check_trigger(machine, trigger) : RTSP_OK;
    if (standby && !is_established(machine))
        status = RTSP_WRONG_STATE;
    reply(machine, request, status, "");

    if (status == RTSP_OK && standby)
        machine->status.state = WFD_STANDBY;
    if (status == RTSP_OK && trigger)
        obey_trigger(machine, trigger, now);
}

/* Every Android asks about HDCP too, but goes on to choose its formats. */
static const Failure *left_for_hdcp(const RtspMachine *machine) {
    static const Failure failure = {.code = FAILURE_WANTS_HDCP, .stage = STAGE_RTSP};
    return machine->status.state == WFD_NEGOTIATING && machine->hdcp_asked &&
                   !machine->status.selection.made && !machine->refusal
               ? &failure
               : NULL;
}

/* A request that makes no sense now gets an RTSP error and leaves the session as it was. */
static void on_request(RtspMachine *machine, const RtspMessage *request, Usec now) {
    g_autoptr(GPtrArray) params = wfd_params_parse(request->body->str);
    if (!params) {
        reply(machine, request, RTSP_TOO_LARGE, "");
    } else if (text_is(request->method, "OPTIONS")) {
        on_options(machine, request, now);
    } else if (text_is(request->method, "GET_PARAMETER")) {
        on_get_parameter(machine, request, params);
    } else if (text_is(request->method, "SET_PARAMETER")) {
        on_set_parameter(machine, request, params, now);
    } else if (text_is(request->method, "TEARDOWN")) {
        reply(machine, request, RTSP_OK, "");
        end_session(machine, left_for_hdcp(machine));
    } else {
        reply(machine, request, RTSP_NOT_IMPLEMENTED, "");
    }
}

static void on_message(RtspMachine *machine, const RtspMessage *message, Usec now) {
    if (!rate_allows(&machine->message_rate, MAX_MESSAGES_PER_SECOND, now)) {
        end_session(machine,
                    FAILURE(FAILURE_MESSAGE_FLOOD, FAILURE_NUMBER(MAX_MESSAGES_PER_SECOND)));
        return;
    }

    const char *product = rtsp_message_header(message, "Server");
    product = product ? product : rtsp_message_header(message, "User-Agent");
    if (product && !machine->status.product) {
        machine->status.product = text_clean(product, 200);
        source_signs_note_product(&machine->status.signs, product);
    }

    if (message->method || is_established(machine))
        machine->last_request = now;
    if (message->method)
        on_request(machine, message, now);
    else
        on_response(machine, message, now);
    if (machine->output->len > MAX_UNSENT_BYTES)
        end_session(machine, FAILURE(FAILURE_SOURCE_DOES_NOT_READ));
}

static void reject_stream(RtspMachine *machine, const GError *error) {
    const RtspMessage *partial = machine->parser.message;
    if (partial && partial->method) {
        g_autoptr(RtspMessage) reply = rtsp_message_new_reply(partial, RTSP_BAD_REQUEST);
        rtsp_message_write(reply, machine->output);
    }
    end_session(machine, FAILURE(FAILURE_MALFORMED_MESSAGE, error->message));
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
    return g_strdup(machine->status.selection.made ? N_("the trigger for SETUP (M5)")
                    : machine->offer_asked         ? N_("its choice of formats (M4)")
                    : machine->options_asked       ? N_("its question about our formats (M3)")
                                                   : N_("its greeting (M1)"));
}

/* The time at which the session ends because the source is silent, or keeps talking without
 * reaching SETUP. */
static Usec silence_deadline(const RtspMachine *machine) {
    if (machine->status.state == WFD_NEGOTIATING)
        return MIN(machine->last_request + STEP_TIMEOUT, machine->started + NEGOTIATION_TIMEOUT);
    if (is_established(machine))
        return MAX(machine->last_request, machine->last_packets) + machine->keep_alive_timeout +
               KEEP_ALIVE_GRACE;
    return USEC_NEVER;
}

static Usec idr_request_deadline(const RtspMachine *machine) {
    bool has_video = machine->had_idr || !machine->status.is_sound_only;
    return machine->status.state == WFD_PLAYING && has_video
               ? idr_requests_deadline(&machine->idr_requests)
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
    deadline = MIN(deadline, input_deadline(machine));
    for (RequestKind kind = 0; kind < REQUEST_KINDS; kind++)
        deadline = MIN(deadline, answer_deadline(machine, kind));
    return deadline;
}

static void end_for_silence(RtspMachine *machine) {
    g_autofree char *step = awaited_step(machine);
    if (is_established(machine))
        end_session(machine, FAILURE(FAILURE_NO_KEEP_ALIVE,
                                     FAILURE_NUMBER(machine->keep_alive_timeout / SECONDS(1))));
    else if (left_for_hdcp(machine))
        end_session(machine, left_for_hdcp(machine));
    else if (!machine->options_asked && !machine->offer_asked)
        end_session(machine, FAILURE(FAILURE_NOT_MIRACAST, step));
    else
        end_session(machine, FAILURE(FAILURE_STEP_TIMEOUT, step));
}

void rtsp_machine_tick(RtspMachine *machine, Usec now) {
    for (RequestKind kind = 0; kind < REQUEST_KINDS; kind++)
        if (now >= answer_deadline(machine, kind) && machine->status.state != WFD_ENDED) {
            machine->requests[kind].unanswered = false;
            note_changing(machine);
            on_refused(machine, kind, RTSP_REQUEST_TIMEOUT, now);
        }
    if (now >= silence_deadline(machine)) {
        machine->reason = WFD_REASON_TIMEOUT;
        if (machine->wants_reason && is_established(machine))
            send_request(machine, REQUEST_TEARDOWN, now);
        end_for_silence(machine);
    }
    if (now >= idr_request_deadline(machine)) {
        idr_requests_note_sent(&machine->idr_requests, now);
        machine->status.idr_requests++;
        send_request(machine, REQUEST_IDR, now);
    }
    if (now >= input_deadline(machine))
        send_input_request(machine, now);
}

void rtsp_machine_note_packets(RtspMachine *machine, Usec now) {
    machine->last_packets = now;
}

void rtsp_machine_hang_up(RtspMachine *machine, const char *reason) {
    g_autofree char *step = awaited_step(machine);
    if (left_for_hdcp(machine))
        end_session(machine, left_for_hdcp(machine));
    else if (machine->teardown_triggered)
        end_session(machine, NULL);
    else if (machine->status.state == WFD_NEGOTIATING)
        end_session(machine,
                    FAILURE(reason ? FAILURE_BROKE_EARLY : FAILURE_CLOSED_EARLY, step, reason));
    else
        end_session(machine, FAILURE(reason ? FAILURE_BROKE : FAILURE_CLOSED, reason));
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
    if (!is_established(machine) || (command == WFD_COMMAND_PAUSE && status->state == WFD_STANDBY))
        return error_set(error, "not possible in the state \"%s\"", wfd_state_name(status->state));
    if (status->changing)
        return error_set(error, "the source has not yet answered the previous request");

    status->change_refusal = 0;
    if (status->state != commands[command].result)
        send_request(machine, commands[command].request, now);
    return true;
}

void rtsp_machine_teardown(RtspMachine *machine, WfdReason reason, Usec now) {
    if (machine->status.state >= WFD_ENDING)
        return;
    if (machine->status.state == WFD_NEGOTIATING || machine->requests[REQUEST_SETUP].unanswered) {
        end_session(machine, NULL);
        return;
    }
    machine->status.state = WFD_ENDING;
    machine->reason = reason;
    send_request(machine, REQUEST_TEARDOWN, now);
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
