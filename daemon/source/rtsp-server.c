/* It has one request outstanding at a time. */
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
    STEP_OPTIONS,   /* M1 and M2 */
    STEP_ASKING,    /* M3 */
    STEP_CHOOSING,  /* M4 */
    STEP_TRIGGERED, /* M5 to M7 */
    STEP_RUNNING,
    STEP_LEAVING,
    STEP_DONE,
} Step;

struct RtspServer {
    const SourceOptions *options;
    RtspServerCallback callback;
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

static void finish(RtspServer *server, const char *failure) {
    if (server->at == STEP_DONE)
        return;
    server->at = STEP_DONE;
    watch_deinit(&server->watch);
    server->callback(server->data, server->failure ? server->failure : failure);
}

static void send_message(RtspServer *server, RtspMessage *message) {
    g_autoptr(GString) bytes = g_string_new(NULL);
    rtsp_message_add_header(message, "Server", "%s", server->options->style.product);
    rtsp_message_write(message, bytes);
    if (send(server->connection, bytes->str, bytes->len, MSG_NOSIGNAL | MSG_DONTWAIT) !=
        (ssize_t)bytes->len)
        finish(server, "the sink does not read what we send");
}

static void request(RtspServer *server, Step step, const char *method, const char *body) {
    bool is_m1 = step == STEP_OPTIONS;
    g_autoptr(RtspMessage) message =
        rtsp_message_new_request(method, is_m1 ? "*" : "rtsp://localhost/wfd1.0");
    rtsp_message_add_header(message, "CSeq", "%u", ++server->cseq);
    if (is_m1)
        rtsp_message_add_header(message, "Require", "org.wfa.wfd1.0");
    if (server->muxer)
        rtsp_message_add_header(message, "Session", SESSION_ID);
    g_string_assign(message->body, body);
    server->at = step;
    server->unanswered = true;
    timer_set(&server->step, usec_now() + STEP_TIMEOUT);
    send_message(server, message);
}

void rtsp_server_end(RtspServer *server) {
    if (server->at < STEP_LEAVING && server->muxer)
        request(server, STEP_LEAVING, "SET_PARAMETER", "wfd_trigger_method: TEARDOWN\r\n");
    else if (server->at < STEP_LEAVING)
        finish(server, NULL);
}

static void on_duration(void *server) {
    rtsp_server_end(server);
}

static void on_encoder_done(void *data, const char *failure) {
    RtspServer *server = data;
    if (failure && !server->failure)
        server->failure = g_strconcat("encoding: ", failure, NULL);
    rtsp_server_end(server);
}

/* The lines that select, of the sink's devices, all that the style takes. */
static char *choose_input(RtspServer *server, const GPtrArray *offer, GError **error) {
    const char *value = wfd_params_get(offer, WFD_INPUT_CAPABILITY);
    UibcCapability choice = uibc_capability_parse(value ? value : "");
    for (UibcCategory category = 0; category < UIBC_CATEGORIES; category++)
        if (!(server->options->style.input & 1U << category))
            choice.devices[category] = 0;
    if (!server->input && (uibc_capability_devices(&choice) || server->options->voice ||
                           server->options->takes_forwarded))
        server->input = input_server_new(server->connection, server->options, server->choice.mode,
                                         server->marks, error);
    if (!server->input)
        return g_strdup("");
    input_server_set_muxer(server->input, server->muxer);
    choice.port = input_server_port(server->input);
    input_server_learn_devices(server->input, offer);
    g_autofree char *text = uibc_capability_format(&choice);
    return g_strdup_printf(WFD_INPUT_CAPABILITY ": %s\r\n", text);
}

static void send_input_choice(RtspServer *server) {
    if (server->at != STEP_RUNNING || server->unanswered || !server->input_choice)
        return;
    g_autofree char *body = g_steal_pointer(&server->input_choice);
    if (*body)
        request(server, STEP_RUNNING, "SET_PARAMETER", body);
}

static void on_offer(RtspServer *server, const RtspMessage *response) {
    g_autoptr(GPtrArray) offer = wfd_params_parse(response->body->str);
    const char *ports = offer ? wfd_params_get(offer, "wfd_client_rtp_ports") : NULL;
    Address local;
    if (!ports || !address_of_socket(&local, server->connection)) {
        finish(server, "the sink offers no RTP port");
        return;
    }

    g_autoptr(GError) error = NULL;
    g_autofree char *input = choice_make(&server->choice, server->options, offer, &error)
                                 ? choose_input(server, offer, &error)
                                 : NULL;
    if (!input || error) {
        finish(server, error->message);
        return;
    }

    g_autofree char *formats = choice_format(&server->choice, server->options);
    g_autofree char *host = address_format_host(&local);
    g_autofree char *body = g_strdup_printf(
        "%swfd_presentation_URL: rtsp://%s/wfd1.0/streamid=0 none\r\n"
        "wfd_client_rtp_ports: %s\r\n%s%s",
        formats, host, ports, input, *input ? WFD_INPUT_SETTING ": enable\r\n" : "");
    request(server, STEP_CHOOSING, "SET_PARAMETER", body);
}

static void on_response(RtspServer *server, const RtspMessage *response) {
    server->unanswered = false;
    if (response->status != RTSP_OK) {
        g_autofree char *failure =
            g_strdup_printf("the sink answered %u %s", response->status, response->body->str);
        finish(server, failure);
    } else if (server->at == STEP_ASKING) {
        on_offer(server, response);
    } else if (server->at == STEP_CHOOSING) {
        request(server, STEP_TRIGGERED, "SET_PARAMETER", "wfd_trigger_method: SETUP\r\n");
    } else if (server->at == STEP_RUNNING) {
        timer_set(&server->step, usec_now() + KEEP_ALIVE_INTERVAL);
        send_input_choice(server);
    }
}

/* From the address that the sink dialled, since it listens to no other. */
static int open_socket_to(const RtspServer *server, unsigned port, Address *local) {
    Address sink = {0};
    if (!address_of_socket(local, server->connection) ||
        getpeername(server->connection, &sink.any, &(socklen_t){sizeof sink}) < 0)
        return -1;
    address_set_port(local, 0);
    address_set_port(&sink, (uint16_t)port);
    g_auto(OwnedFd) fd = socket(local->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || bind(fd, &local->any, address_size(local)) < 0 ||
        connect(fd, &sink.any, address_size(&sink)) < 0 || !address_of_socket(local, fd))
        return -1;
    return g_steal_fd(&fd);
}

static bool set_up(RtspServer *server, const RtspMessage *message, RtspMessage *reply,
                   GError **error) {
    g_autofree char *ports =
        rtsp_header_attribute(rtsp_message_header(message, "Transport"), "client_port");
    g_auto(GStrv) numbers = text_split(ports ? ports : "", "-");
    unsigned port = 0;
    Address local;
    if (!text_to_unsigned(numbers[0], 10, UINT16_MAX, &port))
        return error_set(error, "the sink's SETUP names no port");
    OwnedFd fd = open_socket_to(server, port, &local);
    if (fd < 0)
        return error_set(error, "cannot open the RTP socket: %s", g_strerror(errno));

    rtsp_message_add_header(reply, "Session", SESSION_ID ";timeout=%d", KEEP_ALIVE_SECONDS);
    server->muxer =
        muxer_new(fd, &server->options->style, server->options->codec, server->choice.audio);
    server->encoder = encoder_new(server->options, &server->choice, server->muxer, server->marks,
                                  on_encoder_done, server, error);
    if (server->input)
        input_server_set_muxer(server->input, server->muxer);
    if (!server->encoder)
        return false;

    g_autoptr(GString) ours = g_string_new(NULL);
    g_string_printf(ours, "%u", address_port(&local));
    unsigned rtcp_port = port;
    text_to_unsigned(numbers[1], 10, UINT16_MAX, &rtcp_port);
    OwnedFd reports = server->choice.takes_reports ? open_socket_to(server, rtcp_port, &local) : -1;
    if (reports >= 0) {
        g_string_append_printf(ours, "-%u", address_port(&local));
        server->rate = rate_control_new(reports, server->encoder, server->choice.kilobits);
    }
    rtsp_message_add_header(reply, "Transport", "RTP/AVP/UDP;unicast;client_port=%u;server_port=%s",
                            port, ours->str);
    return true;
}

static void on_mode_change(void *data) {
    RtspServer *server = data;
    server->choice.mode = server->options->second_mode;
    encoder_set_mode(server->encoder, server->choice.mode);
}

static void start_extensions(RtspServer *server) {
    Address local;
    uint16_t port = server->choice.cursor_port;
    OwnedFd fd = port ? open_socket_to(server, port, &local) : -1;
    if (fd >= 0)
        server->cursor = cursor_sender_new(fd, &server->choice.mode);
    if (server->options->second_mode.width)
        timer_set(&server->mode_change, usec_now() + FIRST_MODE_TIME);
}

static void play(RtspServer *server) {
    if (server->at == STEP_TRIGGERED) {
        g_autofree char *mode = wfd_mode_format(server->choice.mode);
        log_info("casting %s, sound %s", mode, wfd_audio_codec_name(server->choice.audio));
        server->at = STEP_RUNNING;
        start_extensions(server);
        timer_set(&server->step, usec_now() + KEEP_ALIVE_INTERVAL);
        if (server->options->duration > 0)
            timer_set(&server->duration,
                      usec_now() + (Usec)(server->options->duration * SECONDS(1)));
    } else {
        encoder_force_idr(server->encoder);
    }
    encoder_set_playing(server->encoder, true);
}

static void control_stream(RtspServer *server, const RtspMessage *message, GError **error) {
    g_autoptr(GPtrArray) params = wfd_params_parse(message->body->str);
    const char *setting = params ? wfd_params_get(params, WFD_INPUT_SETTING) : NULL;
    const char *reason = params ? wfd_params_get(params, "microsoft_teardown_reason") : NULL;
    if (reason)
        log_info("the sink's reason: %s", reason);
    if (setting)
        log_info("the sink has turned input %s", text_is(setting, "disable") ? "off" : "on");
    if (params && server->input)
        input_server_learn_devices(server->input, params);
    if (params && wfd_params_get(params, WFD_INPUT_CAPABILITY)) {
        g_free(server->input_choice);
        server->input_choice = choose_input(server, params, error);
    }
    if (text_is(message->method, "PLAY"))
        play(server);
    else if (text_is(message->method, "PAUSE") || (params && wfd_params_get(params, "wfd_standby")))
        encoder_set_playing(server->encoder, false);
    else if (params && wfd_params_get(params, "wfd_idr_request"))
        encoder_force_idr(server->encoder);
}

static void on_request(RtspServer *server, const RtspMessage *message) {
    g_autoptr(RtspMessage) reply = rtsp_message_new_reply(message, RTSP_OK);
    g_autoptr(GError) error = NULL;
    bool options = text_is(message->method, "OPTIONS");
    if (options)
        rtsp_message_add_header(
            reply, "Public",
            "org.wfa.wfd1.0, SETUP, TEARDOWN, PLAY, PAUSE, GET_PARAMETER, SET_PARAMETER");
    else if (server->encoder)
        control_stream(server, message, &error);
    else if (text_is(message->method, "SETUP") && server->at == STEP_TRIGGERED)
        set_up(server, message, reply, &error);
    else
        reply->status = RTSP_WRONG_STATE;

    g_autofree char *names = choice_m3_names(server->options);
    if (!error)
        send_message(server, reply);
    if (error || text_is(message->method, "TEARDOWN"))
        finish(server, error ? error->message : NULL);
    else if (options && server->at == STEP_OPTIONS)
        request(server, STEP_ASKING, "GET_PARAMETER", names);
    else
        send_input_choice(server);
}

static void on_readable(void *data) {
    RtspServer *server = data;
    char bytes[4096];
    ssize_t count = recv(server->connection, bytes, sizeof bytes, 0);
    if (count <= 0) {
        finish(server, "the sink closed the connection without a teardown");
        return;
    }
    const char *rest = bytes;
    for (size_t size = (size_t)count; size > 0 && server->at != STEP_DONE;) {
        g_autoptr(GError) error = NULL;
        g_autoptr(RtspMessage) message = rtsp_parser_read(&server->parser, &rest, &size, &error);
        if (error)
            finish(server, error->message);
        else if (message && message->method)
            on_request(server, message);
        else if (message)
            on_response(server, message);
    }
}

static void on_step_timer(void *data) {
    RtspServer *server = data;
    if (server->at == STEP_RUNNING && !server->unanswered)
        request(server, STEP_RUNNING, "GET_PARAMETER", "");
    else
        finish(server, "the sink has stopped answering");
}

RtspServer *rtsp_server_new(OwnedFd connection, const SourceOptions *options,
                            RtspServerCallback callback, void *data) {
    RtspServer *server = g_new(RtspServer, 1);
    *server = (RtspServer){.options = options,
                           .callback = callback,
                           .data = data,
                           .connection = connection,
                           .marks = marks_new()};
    rtsp_parser_init(&server->parser);
    timer_init(&server->step, on_step_timer, server);
    timer_init(&server->duration, on_duration, server);
    timer_init(&server->mode_change, on_mode_change, server);
    watch_init(&server->watch, connection, EPOLLIN, on_readable, server);
    request(server, STEP_OPTIONS, "OPTIONS", "");
    return server;
}

void rtsp_server_free(RtspServer *server) {
    timer_deinit(&server->mode_change);
    g_clear_pointer(&server->cursor, cursor_sender_free);
    g_clear_pointer(&server->rate, rate_control_free);
    g_clear_pointer(&server->encoder, encoder_free);
    g_clear_pointer(&server->input, input_server_free);
    g_clear_pointer(&server->muxer, muxer_free);
    marks_free(server->marks);
    g_free(server->input_choice);
    watch_deinit(&server->watch);
    timer_deinit(&server->step);
    timer_deinit(&server->duration);
    rtsp_parser_deinit(&server->parser);
    fd_close(&server->connection);
    g_free(server->failure);
    g_free(server);
}
