/* The source's side of the RTSP session. It has one request out at a time. */
#include "source/rtsp-server.h"

#include <errno.h>
#include <string.h>

#include "base/error.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/text.h"
#include "lib/rtsp/params.h"
#include "lib/rtsp/parser.h"
#include "source/cursor-sender.h"
#include "source/input-server.h"
#include "source/rate-control.h"

#define SESSION_ID "1804289383"
#define KEEP_ALIVE_SECONDS 30
#define KEEP_ALIVE_INTERVAL SECONDS(KEEP_ALIVE_SECONDS - 10)
#define STEP_TIMEOUT SECONDS(15)
#define FIRST_MODE_TIME SECONDS(2)

typedef enum {
    STEP_GREETING,  /* M1 and M2 */
    STEP_ASKING,    /* M3 */
    STEP_CHOOSING,  /* M4 */
    STEP_TRIGGERED, /* M5 to M7 */
    STEP_RUNNING,
    STEP_LEAVING,
    STEP_DONE,
} Step;

struct Dialogue {
    const SourceOptions *options;
    DialogueCallback callback;
    void *data;
    OwnedFd connection;
    Watch watch;
    Timer step, duration, mode_change;
    RtspParser parser;
    Step at;
    unsigned cseq;
    bool unanswered;
    char *failure;

    Choice choice;
    RateControl *rate;
    CursorSender *cursor;
    Muxer *muxer;
    Encoder *encoder;
    Marks *marks;
    InputServer *input;
    char *input_choice; /* an M14 that awaits its turn, or NULL */
};

static void finish(Dialogue *dialogue, const char *failure) {
    if (dialogue->at == STEP_DONE)
        return;
    dialogue->at = STEP_DONE;
    watch_deinit(&dialogue->watch);
    dialogue->callback(dialogue->data, dialogue->failure ? dialogue->failure : failure);
}

static void send_message(Dialogue *dialogue, RtspMessage *message) {
    g_autoptr(GString) bytes = g_string_new(NULL);
    rtsp_message_add_header(message, "Server", "%s", dialogue->options->style.product);
    rtsp_message_write(message, bytes);
    if (send(dialogue->connection, bytes->str, bytes->len, MSG_NOSIGNAL | MSG_DONTWAIT) !=
        (ssize_t)bytes->len)
        finish(dialogue, "the sink does not read what we send");
}

static void request(Dialogue *dialogue, Step step, const char *method, const char *body) {
    bool greeting = step == STEP_GREETING;
    g_autoptr(RtspMessage) message =
        rtsp_message_new_request(method, greeting ? "*" : "rtsp://localhost/wfd1.0");
    rtsp_message_add_header(message, "CSeq", "%u", ++dialogue->cseq);
    if (greeting)
        rtsp_message_add_header(message, "Require", "org.wfa.wfd1.0");
    if (dialogue->muxer)
        rtsp_message_add_header(message, "Session", SESSION_ID);
    g_string_assign(message->body, body);
    dialogue->at = step;
    dialogue->unanswered = true;
    timer_set(&dialogue->step, usec_now() + STEP_TIMEOUT);
    send_message(dialogue, message);
}

void dialogue_end(Dialogue *dialogue) {
    if (dialogue->at < STEP_LEAVING && dialogue->muxer)
        request(dialogue, STEP_LEAVING, "SET_PARAMETER", "wfd_trigger_method: TEARDOWN\r\n");
    else if (dialogue->at < STEP_LEAVING)
        finish(dialogue, NULL);
}

static void on_duration(void *dialogue) {
    dialogue_end(dialogue);
}

static void on_encoder_done(void *data, const char *failure) {
    Dialogue *dialogue = data;
    if (failure && !dialogue->failure)
        dialogue->failure = g_strconcat("encoding: ", failure, NULL);
    dialogue_end(dialogue);
}

/* The lines that select, of the sink's devices, all that the style takes. */
static char *choose_input(Dialogue *dialogue, const GPtrArray *offer, GError **error) {
    const char *value = wfd_params_get(offer, WFD_INPUT_CAPABILITY);
    UibcCapability choice = uibc_capability_parse(value ? value : "");
    for (UibcCategory category = 0; category < UIBC_CATEGORIES; category++)
        if (!(dialogue->options->style.input & 1U << category))
            choice.devices[category] = 0;
    if (!dialogue->input && (uibc_capability_devices(&choice) || dialogue->options->voice ||
                             dialogue->options->takes_forwarded))
        dialogue->input = input_server_new(dialogue->connection, dialogue->options,
                                           dialogue->choice.mode, dialogue->marks, error);
    if (!dialogue->input)
        return g_strdup("");
    input_server_set_muxer(dialogue->input, dialogue->muxer);
    choice.port = input_server_port(dialogue->input);
    input_server_learn_devices(dialogue->input, offer);
    g_autofree char *text = uibc_capability_format(&choice);
    return g_strdup_printf(WFD_INPUT_CAPABILITY ": %s\r\n", text);
}

static void send_input_choice(Dialogue *dialogue) {
    if (dialogue->at != STEP_RUNNING || dialogue->unanswered || !dialogue->input_choice)
        return;
    g_autofree char *body = g_steal_pointer(&dialogue->input_choice);
    if (*body)
        request(dialogue, STEP_RUNNING, "SET_PARAMETER", body);
}

static void on_offer(Dialogue *dialogue, const RtspMessage *response) {
    g_autoptr(GPtrArray) offer = wfd_params_parse(response->body->str);
    const char *ports = offer ? wfd_params_get(offer, "wfd_client_rtp_ports") : NULL;
    Address local;
    if (!ports || !address_of_socket(&local, dialogue->connection)) {
        finish(dialogue, "the sink offers no RTP port");
        return;
    }

    g_autoptr(GError) error = NULL;
    g_autofree char *input = choice_make(&dialogue->choice, dialogue->options, offer, &error)
                                 ? choose_input(dialogue, offer, &error)
                                 : NULL;
    if (!input || error) {
        finish(dialogue, error->message);
        return;
    }

    g_autofree char *formats = choice_format(&dialogue->choice, dialogue->options);
    g_autofree char *host = address_format_host(&local);
    g_autofree char *body = g_strdup_printf(
        "%swfd_presentation_URL: rtsp://%s/wfd1.0/streamid=0 none\r\n"
        "wfd_client_rtp_ports: %s\r\n%s%s",
        formats, host, ports, input, *input ? WFD_INPUT_SETTING ": enable\r\n" : "");
    request(dialogue, STEP_CHOOSING, "SET_PARAMETER", body);
}

static void on_response(Dialogue *dialogue, const RtspMessage *response) {
    dialogue->unanswered = false;
    if (response->status != RTSP_OK) {
        g_autofree char *failure =
            g_strdup_printf("the sink answered %u %s", response->status, response->body->str);
        finish(dialogue, failure);
    } else if (dialogue->at == STEP_ASKING) {
        on_offer(dialogue, response);
    } else if (dialogue->at == STEP_CHOOSING) {
        request(dialogue, STEP_TRIGGERED, "SET_PARAMETER", "wfd_trigger_method: SETUP\r\n");
    } else if (dialogue->at == STEP_RUNNING) {
        timer_set(&dialogue->step, usec_now() + KEEP_ALIVE_INTERVAL);
        send_input_choice(dialogue);
    }
}

/* From the address that the sink dialled, since it listens to no other. */
static int open_socket_to(const Dialogue *dialogue, unsigned port, Address *local) {
    Address sink = {0};
    if (!address_of_socket(local, dialogue->connection) ||
        getpeername(dialogue->connection, &sink.any, &(socklen_t){sizeof sink}) < 0)
        return -1;
    address_set_port(local, 0);
    address_set_port(&sink, (uint16_t)port);
    g_auto(OwnedFd) fd = socket(local->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || bind(fd, &local->any, address_size(local)) < 0 ||
        connect(fd, &sink.any, address_size(&sink)) < 0 || !address_of_socket(local, fd))
        return -1;
    return g_steal_fd(&fd);
}

static bool set_up(Dialogue *dialogue, const RtspMessage *message, RtspMessage *reply,
                   GError **error) {
    g_autofree char *ports =
        rtsp_header_attribute(rtsp_message_header(message, "Transport"), "client_port");
    g_auto(GStrv) numbers = text_split(ports ? ports : "", "-");
    unsigned port = 0;
    Address local;
    if (!text_to_unsigned(numbers[0], 10, UINT16_MAX, &port))
        return error_set(error, "the sink's SETUP names no port");
    OwnedFd fd = open_socket_to(dialogue, port, &local);
    if (fd < 0)
        return error_set(error, "cannot open the RTP socket: %s", g_strerror(errno));

    rtsp_message_add_header(reply, "Session", SESSION_ID ";timeout=%d", KEEP_ALIVE_SECONDS);
    dialogue->muxer =
        muxer_new(fd, &dialogue->options->style, dialogue->options->codec, dialogue->choice.audio);
    dialogue->encoder = encoder_new(dialogue->options, &dialogue->choice, dialogue->muxer,
                                    dialogue->marks, on_encoder_done, dialogue, error);
    if (dialogue->input)
        input_server_set_muxer(dialogue->input, dialogue->muxer);
    if (!dialogue->encoder)
        return false;

    g_autoptr(GString) ours = g_string_new(NULL);
    g_string_printf(ours, "%u", address_port(&local));
    unsigned rtcp_port = port;
    text_to_unsigned(numbers[1], 10, UINT16_MAX, &rtcp_port);
    OwnedFd reports =
        dialogue->choice.takes_reports ? open_socket_to(dialogue, rtcp_port, &local) : -1;
    if (reports >= 0) {
        g_string_append_printf(ours, "-%u", address_port(&local));
        dialogue->rate = rate_control_new(reports, dialogue->encoder, dialogue->choice.kilobits);
    }
    rtsp_message_add_header(reply, "Transport", "RTP/AVP/UDP;unicast;client_port=%u;server_port=%s",
                            port, ours->str);
    return true;
}

static void on_mode_change(void *data) {
    Dialogue *dialogue = data;
    dialogue->choice.mode = dialogue->options->second_mode;
    encoder_set_mode(dialogue->encoder, dialogue->choice.mode);
}

static void start_extensions(Dialogue *dialogue) {
    Address local;
    uint16_t port = dialogue->choice.cursor_port;
    OwnedFd fd = port ? open_socket_to(dialogue, port, &local) : -1;
    if (fd >= 0)
        dialogue->cursor = cursor_sender_new(fd, &dialogue->choice.mode);
    if (dialogue->options->second_mode.width)
        timer_set(&dialogue->mode_change, usec_now() + FIRST_MODE_TIME);
}

static void play(Dialogue *dialogue) {
    if (dialogue->at == STEP_TRIGGERED) {
        g_autofree char *mode = wfd_mode_format(dialogue->choice.mode);
        log_info("casting %s, sound %s", mode, wfd_audio_codec_name(dialogue->choice.audio));
        dialogue->at = STEP_RUNNING;
        start_extensions(dialogue);
        timer_set(&dialogue->step, usec_now() + KEEP_ALIVE_INTERVAL);
        if (dialogue->options->duration > 0)
            timer_set(&dialogue->duration,
                      usec_now() + (Usec)(dialogue->options->duration * SECONDS(1)));
    } else {
        encoder_force_idr(dialogue->encoder);
    }
    encoder_set_playing(dialogue->encoder, true);
}

static void control_stream(Dialogue *dialogue, const RtspMessage *message, GError **error) {
    g_autoptr(GPtrArray) params = wfd_params_parse(message->body->str);
    const char *setting = params ? wfd_params_get(params, WFD_INPUT_SETTING) : NULL;
    const char *reason = params ? wfd_params_get(params, "microsoft_teardown_reason") : NULL;
    if (reason)
        log_info("the sink's reason: %s", reason);
    if (setting)
        log_info("the sink has turned input %s", text_is(setting, "disable") ? "off" : "on");
    if (params && dialogue->input)
        input_server_learn_devices(dialogue->input, params);
    if (params && wfd_params_get(params, WFD_INPUT_CAPABILITY)) {
        g_free(dialogue->input_choice);
        dialogue->input_choice = choose_input(dialogue, params, error);
    }
    if (text_is(message->method, "PLAY"))
        play(dialogue);
    else if (text_is(message->method, "PAUSE") || (params && wfd_params_get(params, "wfd_standby")))
        encoder_set_playing(dialogue->encoder, false);
    else if (params && wfd_params_get(params, "wfd_idr_request"))
        encoder_force_idr(dialogue->encoder);
}

static void on_request(Dialogue *dialogue, const RtspMessage *message) {
    g_autoptr(RtspMessage) reply = rtsp_message_new_reply(message, RTSP_OK);
    g_autoptr(GError) error = NULL;
    bool options = text_is(message->method, "OPTIONS");
    if (options)
        rtsp_message_add_header(
            reply, "Public",
            "org.wfa.wfd1.0, SETUP, TEARDOWN, PLAY, PAUSE, GET_PARAMETER, SET_PARAMETER");
    else if (dialogue->encoder)
        control_stream(dialogue, message, &error);
    else if (text_is(message->method, "SETUP") && dialogue->at == STEP_TRIGGERED)
        set_up(dialogue, message, reply, &error);
    else
        reply->status = RTSP_WRONG_STATE;

    g_autofree char *questions = choice_questions(dialogue->options);
    if (!error)
        send_message(dialogue, reply);
    if (error || text_is(message->method, "TEARDOWN"))
        finish(dialogue, error ? error->message : NULL);
    else if (options && dialogue->at == STEP_GREETING)
        request(dialogue, STEP_ASKING, "GET_PARAMETER", questions);
    else
        send_input_choice(dialogue);
}

static void on_readable(void *data) {
    Dialogue *dialogue = data;
    char bytes[4096];
    ssize_t count = recv(dialogue->connection, bytes, sizeof bytes, 0);
    if (count <= 0) {
        finish(dialogue, "the sink closed the connection without a teardown");
        return;
    }
    const char *rest = bytes;
    for (size_t size = (size_t)count; size > 0 && dialogue->at != STEP_DONE;) {
        g_autoptr(GError) error = NULL;
        g_autoptr(RtspMessage) message = rtsp_parser_read(&dialogue->parser, &rest, &size, &error);
        if (error)
            finish(dialogue, error->message);
        else if (message && message->method)
            on_request(dialogue, message);
        else if (message)
            on_response(dialogue, message);
    }
}

static void on_step_timer(void *data) {
    Dialogue *dialogue = data;
    if (dialogue->at == STEP_RUNNING && !dialogue->unanswered)
        request(dialogue, STEP_RUNNING, "GET_PARAMETER", "");
    else
        finish(dialogue, "the sink has stopped answering");
}

Dialogue *dialogue_new(OwnedFd connection, const SourceOptions *options, DialogueCallback callback,
                       void *data) {
    Dialogue *dialogue = g_new(Dialogue, 1);
    *dialogue = (Dialogue){options, callback, data, connection, .marks = marks_new()};
    rtsp_parser_init(&dialogue->parser);
    timer_init(&dialogue->step, on_step_timer, dialogue);
    timer_init(&dialogue->duration, on_duration, dialogue);
    timer_init(&dialogue->mode_change, on_mode_change, dialogue);
    watch_init(&dialogue->watch, connection, EPOLLIN, on_readable, dialogue);
    request(dialogue, STEP_GREETING, "OPTIONS", "");
    return dialogue;
}

void dialogue_free(Dialogue *dialogue) {
    timer_deinit(&dialogue->mode_change);
    g_clear_pointer(&dialogue->cursor, cursor_sender_free);
    g_clear_pointer(&dialogue->rate, rate_control_free);
    g_clear_pointer(&dialogue->encoder, encoder_free);
    g_clear_pointer(&dialogue->input, input_server_free);
    g_clear_pointer(&dialogue->muxer, muxer_free);
    marks_free(dialogue->marks);
    g_free(dialogue->input_choice);
    watch_deinit(&dialogue->watch);
    timer_deinit(&dialogue->step);
    timer_deinit(&dialogue->duration);
    rtsp_parser_deinit(&dialogue->parser);
    fd_close(&dialogue->connection);
    g_free(dialogue->failure);
    g_free(dialogue);
}
