#include "sink/session/rtsp-connection.h"

#include <errno.h>
#include <string.h>

#include "base/error.h"
#include "base/log.h"
#include "base/loop.h"
#include "lib/rtsp/transcript.h"
#include "link/net/dial.h"
#include "link/net/rtcp-proxy.h"
#include "link/net/stream-proxy.h"
#include "sink/session/stream-listener.h"

#define RTP_BUFFER_SIZE (4 << 20)
/* The player's figures come twice a second. */
#define MIN_REPORT_INTERVAL MSEC(750)
/* For a source whose TCP stream has closed to make a new one, or to end the session itself. */
#define RECONNECT_TIMEOUT SECONDS(3)

struct RtspConnection {
    Address source;
    Usec dial_timeout;
    const RtspConnectionCallbacks *callbacks;
    void *data;
    WfdOffer offer;
    bool input_off;
    SourceSigns signs;
    Transcript *transcript;

    Dial *dial;
    OwnedFd rtsp, rtp, rtcp, cursor;
    RtcpProxy *rtcp_proxy;    /* if the player may ask for lost packets */
    StreamListener *listener; /* if the stream may come over TCP */
    StreamProxy *stream;      /* once it has */
    bool awaits_stream, picture_is_whole;
    RtcpFigures reported;
    uint64_t packets;
    Usec next_report;
    Watch watch;
    Timer timer, stream_timer;
    RtspMachine *machine;
    bool ended;
    Failure failure;
};

static void finish(RtspConnection *connection) {
    if (connection->ended)
        return;
    connection->ended = true;
    g_clear_pointer(&connection->listener, stream_listener_free);
    g_clear_pointer(&connection->dial, dial_free);
    watch_deinit(&connection->watch);
    timer_set(&connection->timer, USEC_NEVER);
    timer_set(&connection->stream_timer, USEC_NEVER);
    fd_close(&connection->rtsp);
    connection->callbacks->ended(connection->data);
}

static void note_traffic(const RtspConnection *connection, TranscriptSide side, const char *bytes,
                         size_t size) {
    transcript_add(connection->transcript, side, bytes, size);
    for (size_t at = 0, length = 0; at < size; at += length + 1) {
        for (length = 0; at + length < size && !strchr("\r\n", bytes[at + length]);)
            length++;
        if (length > 0)
            log_debug("RTSP %s %.*s", side == TRANSCRIPT_SINK ? "sent" : "received", (int)length,
                      bytes + at);
    }
}

/* `reason` is NULL for an orderly close. */
static void note_hang_up(const RtspConnection *connection, const char *reason) {
    transcript_add(connection->transcript, reason ? TRANSCRIPT_BROKEN : TRANSCRIPT_CLOSED, "", 0);
    rtsp_machine_hang_up(connection->machine, reason);
}

static void send_output(RtspConnection *connection) {
    GString *output = rtsp_machine_output(connection->machine);
    if (output->len == 0)
        return;
    ssize_t sent = send(connection->rtsp, output->str, output->len, MSG_NOSIGNAL);
    if (sent > 0) {
        note_traffic(connection, TRANSCRIPT_SINK, output->str, (size_t)sent);
        g_string_erase(output, 0, sent);
    } else if (errno != EAGAIN && errno != EINTR) {
        note_hang_up(connection, g_strerror(errno));
    }
}

static Address rtcp_target(const RtspConnection *connection) {
    Address target = connection->source;
    address_set_port(&target, rtsp_connection_status(connection)->rtcp_port);
    return target;
}

/* From then on, what the player sends on the socket has somewhere to go. */
static void connect_rtcp(RtspConnection *connection) {
    Address target = rtcp_target(connection);
    if (connection->rtcp_proxy && address_port(&target))
        rtcp_proxy_connect(connection->rtcp_proxy, &target);
}

/* A source that has paused needs no connection until it plays again. */
static void await_stream(RtspConnection *connection) {
    bool is_missing = connection->stream && !stream_proxy_is_connected(connection->stream) &&
                      !connection->ended &&
                      rtsp_connection_status(connection)->state == WFD_PLAYING;
    if (is_missing != connection->awaits_stream)
        timer_set(&connection->stream_timer,
                  is_missing ? usec_now() + RECONNECT_TIMEOUT : USEC_NEVER);
    connection->awaits_stream = is_missing;
}

/* Follows every call into the state machine. */
static void settle(RtspConnection *connection) {
    connection->callbacks->changing(connection->data);
    connect_rtcp(connection);
    await_stream(connection);
    send_output(connection);
    const WfdStatus *status = rtsp_machine_status(connection->machine);
    if (status->state == WFD_ENDED) {
        if (!connection->failure.code)
            connection->failure = status->failure;
        finish(connection);
        return;
    }
    watch_set_events(&connection->watch,
                     EPOLLIN | (rtsp_machine_output(connection->machine)->len ? EPOLLOUT : 0));
    timer_set(&connection->timer, rtsp_machine_deadline(connection->machine));
    connection->callbacks->changed(connection->data);
}

static void on_socket(void *data) {
    RtspConnection *connection = data;
    char bytes[8192];
    ssize_t size = recv(connection->rtsp, bytes, sizeof bytes, 0);
    if (size > 0) {
        note_traffic(connection, TRANSCRIPT_SOURCE, bytes, (size_t)size);
        rtsp_machine_receive(connection->machine, bytes, (size_t)size, usec_now());
    } else if (size == 0 || (errno != EAGAIN && errno != EINTR)) {
        note_hang_up(connection, size == 0 ? NULL : g_strerror(errno));
    }
    settle(connection);
}

static void on_timer(void *data) {
    RtspConnection *connection = data;
    rtsp_machine_tick(connection->machine, usec_now());
    settle(connection);
}

/* Binds to the local address of the RTSP connection, and to no other. */
static OwnedFd open_udp(const RtspConnection *connection, unsigned port) {
    Address local;
    if (port > UINT16_MAX || !address_of_socket(&local, connection->rtsp))
        return -1;
    address_set_port(&local, (uint16_t)port);
    g_auto(OwnedFd) fd = socket(local.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    return fd >= 0 && bind(fd, &local.any, address_size(&local)) == 0 ? g_steal_fd(&fd) : -1;
}

/* The player cannot exceed the system's limit, but a daemon with CAP_NET_ADMIN can. */
static void enlarge_buffer(int fd) {
    const int size = RTP_BUFFER_SIZE;
    if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) < 0)
        setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
}

/* The player gets such a socket. No holder can undo the shutdown, which Linux also makes on an
 * unconnected socket, although it then reports ENOTCONN. */
static OwnedFd open_receiving(const RtspConnection *connection, unsigned port) {
    OwnedFd fd = open_udp(connection, port);
    if (fd >= 0) {
        shutdown(fd, SHUT_WR);
        enlarge_buffer(fd);
    }
    return fd;
}

static bool open_rtp_socket(RtspConnection *connection) {
    Address local;
    connection->rtp = open_receiving(connection, connection->offer.rtp_port);
    if (connection->rtp < 0)
        connection->rtp = open_receiving(connection, 0);
    if (connection->rtp < 0 || !address_of_socket(&local, connection->rtp))
        return false;
    if (connection->offer.rtp_port && connection->offer.rtp_port != address_port(&local))
        log_info("UDP port %u is not free; using %u", connection->offer.rtp_port,
                 address_port(&local));
    connection->offer.rtp_port = address_port(&local);
    return true;
}

/* The cursor uses only the port that the firewall is open for, since a pointer that does not arrive
 * is worse than one in the video. */
static void open_cursor_socket(RtspConnection *connection) {
    unsigned port = connection->offer.rtp_port + CURSOR_PORT_OFFSET;
    connection->cursor = connection->offer.draws_cursor ? open_receiving(connection, port) : -1;
    connection->offer.draws_cursor = connection->cursor >= 0;
    connection->offer.cursor_port = (uint16_t)port;
}

/* Reports can go out from any port, but only the customary one is offered. */
static void open_rtcp_socket(RtspConnection *connection) {
    unsigned port = connection->offer.rtp_port + 1U;
    connection->rtcp = open_udp(connection, port);
    if (connection->rtcp < 0)
        connection->rtcp = open_udp(connection, 0);
    else if (connection->offer.asks_again)
        connection->rtcp_proxy = rtcp_proxy_new(connection->rtcp);
    connection->offer.rtcp_port = connection->rtcp_proxy ? (uint16_t)port : 0;
}

static void on_stream_closed(void *connection) {
    await_stream(connection);
}

static void on_stream_overdue(void *connection) {
    rtsp_connection_end(connection, FAILURE(FAILURE_TCP_STREAM_CLOSED));
}

/* The player sees no gap until more comes, and a still screen may send nothing. */
static void ask_for_what_was_lost(RtspConnection *connection) {
    log_info("stream: the source has made a new TCP connection");
    rtsp_machine_need_idr(connection->machine, true, usec_now());
    if (connection->picture_is_whole)
        rtsp_machine_need_idr(connection->machine, false, usec_now());
    settle(connection);
}

static void on_stream_connected(void *data, OwnedFd socket) {
    RtspConnection *connection = data;
    g_auto(OwnedFd) owned = socket;
    if (!rtsp_connection_status(connection)->selection.is_over_tcp)
        return;
    bool is_first = !connection->stream;
    if (is_first)
        connection->stream = stream_proxy_new(on_stream_closed, connection);
    if (!connection->stream)
        return;
    stream_proxy_take(connection->stream, g_steal_fd(&owned));
    if (is_first)
        connection->callbacks->stream_moved(connection->data);
    else
        ask_for_what_was_lost(connection);
}

static void listen_for_stream(RtspConnection *connection) {
    Address local;
    if (!connection->offer.takes_tcp || !address_of_socket(&local, connection->rtp))
        return;
    connection->listener =
        stream_listener_new(&local, &connection->source, on_stream_connected, connection);
    connection->offer.takes_tcp = connection->listener != NULL;
    if (!connection->listener)
        log_warning("stream: TCP port %u is not free, so only UDP is offered",
                    address_port(&local));
}

static void on_dialled(void *data, OwnedFd fd, const char *cause) {
    RtspConnection *connection = data;
    g_autofree char *address = address_format(&connection->source);
    connection->rtsp = fd;
    if (fd < 0)
        connection->failure = *FAILURE(FAILURE_NO_RTSP, address, cause);
    else if (!open_rtp_socket(connection))
        connection->failure = *FAILURE(FAILURE_NO_RTP_PORT, g_strerror(errno));
    if (connection->failure.code) {
        finish(connection);
        return;
    }

    open_rtcp_socket(connection);
    open_cursor_socket(connection);
    listen_for_stream(connection);
    g_autofree char *host = address_format_host(&connection->source);
    connection->machine = rtsp_machine_new(&connection->offer, host, usec_now());
    rtsp_machine_set_signs(connection->machine, connection->signs.by_setting,
                           connection->signs.category);
    if (connection->input_off)
        rtsp_machine_enable_input(connection->machine, false);
    watch_init(&connection->watch, connection->rtsp, EPOLLIN, on_socket, connection);
    connection->callbacks->connected(connection->data);
    settle(connection);
}

RtspConnection *rtsp_connection_new(const Address *source, Usec dial_timeout,
                                    const RtspConnectionCallbacks *callbacks, void *data) {
    RtspConnection *connection = g_new(RtspConnection, 1);
    *connection = (RtspConnection){.source = *source,
                                   .dial_timeout = dial_timeout,
                                   .callbacks = callbacks,
                                   .data = data,
                                   .rtsp = -1,
                                   .rtp = -1,
                                   .rtcp = -1,
                                   .cursor = -1};
    connection->transcript = transcript_new();
    timer_init(&connection->timer, on_timer, connection);
    timer_init(&connection->stream_timer, on_stream_overdue, connection);
    return connection;
}

void rtsp_connection_free(RtspConnection *connection) {
    g_clear_pointer(&connection->dial, dial_free);
    g_clear_pointer(&connection->machine, rtsp_machine_free);
    g_clear_pointer(&connection->listener, stream_listener_free);
    g_clear_pointer(&connection->stream, stream_proxy_free);
    g_clear_pointer(&connection->rtcp_proxy, rtcp_proxy_free);
    transcript_free(connection->transcript);
    watch_deinit(&connection->watch);
    timer_deinit(&connection->timer);
    timer_deinit(&connection->stream_timer);
    fd_close(&connection->rtsp);
    fd_close(&connection->rtp);
    fd_close(&connection->rtcp);
    fd_close(&connection->cursor);

    g_free(connection);
}

void rtsp_connection_dial(RtspConnection *connection, const WfdOffer *offer) {
    if (connection->dial || connection->ended)
        return;
    connection->offer = *offer;
    connection->dial =
        dial_new(&connection->source, connection->dial_timeout, on_dialled, connection);
}

static bool is_connected(const RtspConnection *connection) {
    return connection->machine && !connection->ended;
}

static WfdReason reason_for(const Failure *failure) {
    if (!failure)
        return WFD_REASON_ASKED;
    if (failure->stage == STAGE_STREAM)
        return WFD_REASON_FORMAT;
    return failure->stage == STAGE_PICTURE ? WFD_REASON_UNDECODABLE : WFD_REASON_OTHER;
}

void rtsp_connection_end(RtspConnection *connection, const Failure *failure) {
    if (!connection->failure.code && !connection->ended)
        failure_set(&connection->failure, failure);
    if (is_connected(connection)) {
        rtsp_machine_teardown(connection->machine, reason_for(failure), usec_now());
        settle(connection);
    } else {
        finish(connection);
    }
}

void rtsp_connection_abort(RtspConnection *connection, const Failure *failure) {
    if (!connection->failure.code && !connection->ended &&
        rtsp_connection_status(connection)->state < WFD_ENDING)
        failure_set(&connection->failure, failure);
    finish(connection);
}

bool rtsp_connection_command(RtspConnection *connection, WfdCommand command, GError **error) {
    if (!is_connected(connection))
        return error_set(error, "not possible in the state \"%s\"",
                         rtsp_connection_state_name(connection));
    if (!rtsp_machine_command(connection->machine, command, usec_now(), error))
        return false;
    settle(connection);
    return true;
}

void rtsp_connection_need_idr(RtspConnection *connection, bool needed) {
    connection->picture_is_whole = !needed;
    if (is_connected(connection)) {
        rtsp_machine_need_idr(connection->machine, needed, usec_now());
        settle(connection);
    }
}

void rtsp_connection_offer_input(RtspConnection *connection, unsigned devices,
                                 const ForwardedDevices *forwarded) {
    connection->offer.input_devices = devices;
    connection->offer.forwarded = *forwarded;
    if (is_connected(connection)) {
        rtsp_machine_offer_input(connection->machine, devices, forwarded);
        timer_set(&connection->timer, rtsp_machine_deadline(connection->machine));
    }
}

void rtsp_connection_enable_input(RtspConnection *connection, bool enabled) {
    connection->input_off = !enabled;
    if (is_connected(connection)) {
        rtsp_machine_enable_input(connection->machine, enabled);
        timer_set(&connection->timer, rtsp_machine_deadline(connection->machine));
    }
}

void rtsp_connection_set_signs(RtspConnection *connection, SourceKind by_setting,
                               DeviceCategory category) {
    connection->signs = (SourceSigns){.by_setting = by_setting, .category = category};
    if (connection->machine)
        rtsp_machine_set_signs(connection->machine, by_setting, category);
}

bool rtsp_connection_is_over(const RtspConnection *connection) {
    return connection->ended || rtsp_connection_status(connection)->state >= WFD_ENDING;
}

void rtsp_connection_report(RtspConnection *connection, const RtcpFigures *figures) {
    Address target = rtcp_target(connection);
    /* A new player counts from 0 again. */
    if (is_connected(connection) && figures->received > 0 &&
        figures->received != connection->packets)
        rtsp_machine_note_packets(connection->machine, usec_now());
    connection->packets = figures->received;
    if (!is_connected(connection) || !address_port(&target) || figures->received == 0 ||
        rtsp_connection_status(connection)->selection.is_over_tcp ||
        usec_now() < connection->next_report)
        return;
    g_autoptr(GByteArray) report = rtcp_write_report(figures, &connection->reported);
    sendto(connection->rtcp, report->data, report->len, MSG_DONTWAIT, &target.any,
           address_size(&target));
    connection->reported = *figures;
    connection->next_report = usec_now() + MIN_REPORT_INTERVAL;
}

int rtsp_connection_rtcp_socket(const RtspConnection *connection) {
    return connection->rtcp_proxy ? rtcp_proxy_socket(connection->rtcp_proxy) : connection->rtp;
}

int rtsp_connection_cursor_socket(const RtspConnection *connection) {
    return connection->cursor;
}

int rtsp_connection_rtp_socket(const RtspConnection *connection) {
    return connection->stream ? stream_proxy_socket(connection->stream) : connection->rtp;
}

bool rtsp_connection_local(const RtspConnection *connection, Address *local) {
    return is_connected(connection) && address_of_socket(local, connection->rtp);
}

const Address *rtsp_connection_source(const RtspConnection *connection) {
    return &connection->source;
}

const WfdOffer *rtsp_connection_offer(const RtspConnection *connection) {
    return &connection->offer;
}

const WfdStatus *rtsp_connection_status(const RtspConnection *connection) {
    static const WfdStatus unconnected;
    return connection->machine ? rtsp_machine_status(connection->machine) : &unconnected;
}

const char *rtsp_connection_state_name(const RtspConnection *connection) {
    if (connection->ended)
        return wfd_state_name(WFD_ENDED);
    return connection->machine ? wfd_state_name(rtsp_connection_status(connection)->state)
                               : "connecting";
}

const Failure *rtsp_connection_failure(const RtspConnection *connection) {
    return failure_if_any(&connection->failure);
}

char **rtsp_connection_transcript(const RtspConnection *connection, const char *device) {
    return transcript_export(connection->transcript, device);
}
