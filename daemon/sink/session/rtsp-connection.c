/* Gives lib/rtsp/machine.c its socket and its clock. */
#include "sink/session/rtsp-connection.h"

#include <errno.h>

#include "base/error.h"
#include "base/log.h"
#include "base/loop.h"
#include "link/net/dial.h"

#define RTP_BUFFER_SIZE (4 << 20)
/* The player's figures come twice a second. */
#define MIN_REPORT_INTERVAL MSEC(750)

struct Cast {
    Address source;
    Usec patience;
    const CastCallbacks *callbacks;
    void *data;
    WfdOffer offer;
    bool input_off;

    Dial *dial;
    OwnedFd rtsp, rtp, rtcp, cursor;
    bool rtcp_is_connected;
    RtcpFigures reported;
    Usec next_report;
    Watch watch;
    Timer timer;
    WfdSession *session;
    bool ended;
    char *failure;
};

static void finish(Cast *cast) {
    if (cast->ended)
        return;
    cast->ended = true;
    g_clear_pointer(&cast->dial, dial_free);
    watch_deinit(&cast->watch);
    timer_set(&cast->timer, USEC_NEVER);
    fd_close(&cast->rtsp);
    cast->callbacks->ended(cast->data);
}

static void log_traffic(const char *direction, const char *bytes, size_t size) {
    log_debug("RTSP %s %.*s", direction, (int)size, bytes);
}

static void send_output(Cast *cast) {
    GString *output = wfd_session_output(cast->session);
    if (output->len == 0)
        return;
    ssize_t sent = send(cast->rtsp, output->str, output->len, MSG_NOSIGNAL);
    if (sent > 0) {
        log_traffic("sent", output->str, (size_t)sent);
        g_string_erase(output, 0, sent);
    } else if (errno != EAGAIN && errno != EINTR) {
        wfd_session_hang_up(cast->session, g_strerror(errno));
    }
}

static Address rtcp_target(const Cast *cast) {
    Address target = cast->source;
    address_set_port(&target, cast_status(cast)->rtcp_port);
    return target;
}

/* From then on, what the player sends on the socket has somewhere to go. */
static void connect_rtcp(Cast *cast) {
    Address target = rtcp_target(cast);
    if (cast->rtcp >= 0 && address_port(&target) && !cast->rtcp_is_connected)
        cast->rtcp_is_connected = connect(cast->rtcp, &target.any, address_size(&target)) == 0;
}

/* Follows every call into the state machine. */
static void settle(Cast *cast) {
    cast->callbacks->changing(cast->data);
    connect_rtcp(cast);
    send_output(cast);
    const WfdStatus *status = wfd_session_status(cast->session);
    if (status->state == WFD_ENDED) {
        if (status->failure && !cast->failure)
            cast->failure = g_strconcat("RTSP: ", status->failure, NULL);
        finish(cast);
        return;
    }
    watch_set_events(&cast->watch,
                     EPOLLIN | (wfd_session_output(cast->session)->len ? EPOLLOUT : 0));
    timer_set(&cast->timer, wfd_session_deadline(cast->session));
    cast->callbacks->changed(cast->data);
}

static void on_socket(void *data) {
    Cast *cast = data;
    char bytes[8192];
    ssize_t size = recv(cast->rtsp, bytes, sizeof bytes, 0);
    if (size > 0) {
        log_traffic("received", bytes, (size_t)size);
        wfd_session_receive(cast->session, bytes, (size_t)size, usec_now());
    } else if (size == 0 || (errno != EAGAIN && errno != EINTR)) {
        wfd_session_hang_up(cast->session, size == 0 ? NULL : g_strerror(errno));
    }
    settle(cast);
}

static void on_timer(void *data) {
    Cast *cast = data;
    wfd_session_tick(cast->session, usec_now());
    settle(cast);
}

/* On the address that the source knows us by, and no other. */
static OwnedFd open_udp(const Cast *cast, unsigned port) {
    Address local;
    if (port > UINT16_MAX || !address_of_socket(&local, cast->rtsp))
        return -1;
    address_set_port(&local, (uint16_t)port);
    g_auto(OwnedFd) fd = socket(local.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    return fd >= 0 && bind(fd, &local.any, address_size(&local)) == 0 ? g_steal_fd(&fd) : -1;
}

/* The player cannot pass the system's limit, but a daemon with CAP_NET_ADMIN can. */
static void enlarge_buffer(int fd) {
    const int size = RTP_BUFFER_SIZE;
    if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) < 0)
        setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
}

static bool open_rtp_socket(Cast *cast) {
    Address local;
    cast->rtp = open_udp(cast, cast->offer.rtp_port);
    if (cast->rtp < 0)
        cast->rtp = open_udp(cast, 0);
    if (cast->rtp < 0 || !address_of_socket(&local, cast->rtp))
        return false;
    if (cast->offer.rtp_port && cast->offer.rtp_port != address_port(&local))
        log_info("UDP port %u is not free; using %u", cast->offer.rtp_port, address_port(&local));
    cast->offer.rtp_port = address_port(&local);
    enlarge_buffer(cast->rtp);
    return true;
}

/* On no other port than the one that the firewall is open for: a pointer that does not arrive is
 * worse than one in the video. */
static void open_cursor_socket(Cast *cast) {
    unsigned port = cast->offer.rtp_port + CAST_CURSOR_PORT_OFFSET;
    cast->cursor = cast->offer.draws_cursor ? open_udp(cast, port) : -1;
    /* It is not read while the session is held, and a shape is not sent again. */
    if (cast->cursor >= 0)
        enlarge_buffer(cast->cursor);
    cast->offer.draws_cursor = cast->cursor >= 0;
    cast->offer.cursor_port = (uint16_t)port;
}

static void open_rtcp_socket(Cast *cast) {
    unsigned port = cast->offer.rtp_port + 1U;
    cast->rtcp = cast->offer.asks_again ? open_udp(cast, port) : -1;
    cast->offer.rtcp_port = cast->rtcp >= 0 ? (uint16_t)port : 0;
}

static void on_dialled(void *data, OwnedFd fd, const char *cause) {
    Cast *cast = data;
    g_autofree char *address = address_format(&cast->source);
    cast->rtsp = fd;
    if (fd < 0)
        cast->failure = g_strdup_printf("connect: no RTSP at %s (%s); check that the source is "
                                        "waiting for us and that no firewall is in the way",
                                        address, cause);
    else if (!open_rtp_socket(cast))
        cast->failure = g_strdup_printf("connect: cannot open a UDP port for the stream (%s)",
                                        g_strerror(errno));
    if (cast->failure) {
        finish(cast);
        return;
    }

    open_rtcp_socket(cast);
    open_cursor_socket(cast);
    g_autofree char *host = address_format_host(&cast->source);
    cast->session = wfd_session_new(&cast->offer, host, usec_now());
    if (cast->input_off)
        wfd_session_enable_input(cast->session, false);
    watch_init(&cast->watch, cast->rtsp, EPOLLIN, on_socket, cast);
    cast->callbacks->connected(cast->data);
    settle(cast);
}

Cast *cast_new(const Address *source, Usec patience, const CastCallbacks *callbacks, void *data) {
    Cast *cast = g_new(Cast, 1);
    *cast =
        (Cast){*source, patience, callbacks, data, .rtsp = -1, .rtp = -1, .rtcp = -1, .cursor = -1};
    timer_init(&cast->timer, on_timer, cast);
    return cast;
}

void cast_free(Cast *cast) {
    g_clear_pointer(&cast->dial, dial_free);
    g_clear_pointer(&cast->session, wfd_session_free);
    watch_deinit(&cast->watch);
    timer_deinit(&cast->timer);
    fd_close(&cast->rtsp);
    fd_close(&cast->rtp);
    fd_close(&cast->rtcp);
    fd_close(&cast->cursor);
    g_free(cast->failure);
    g_free(cast);
}

void cast_dial(Cast *cast, const WfdOffer *offer) {
    if (cast->dial || cast->ended)
        return;
    cast->offer = *offer;
    cast->dial = dial_new(&cast->source, cast->patience, on_dialled, cast);
}

static bool is_connected(const Cast *cast) {
    return cast->session && !cast->ended;
}

static WfdReason reason_for(const char *failure) {
    if (!failure)
        return WFD_REASON_ASKED;
    if (g_str_has_prefix(failure, "stream: "))
        return WFD_REASON_FORMAT;
    return g_str_has_prefix(failure, "picture: ") ? WFD_REASON_UNDECODABLE : WFD_REASON_OTHER;
}

void cast_end(Cast *cast, const char *failure) {
    if (!cast->failure && !cast->ended)
        cast->failure = g_strdup(failure);
    if (is_connected(cast)) {
        wfd_session_teardown(cast->session, reason_for(failure), usec_now());
        settle(cast);
    } else {
        finish(cast);
    }
}

void cast_abort(Cast *cast, const char *failure) {
    if (!cast->failure && !cast->ended && cast_status(cast)->state < WFD_ENDING)
        cast->failure = g_strdup(failure);
    finish(cast);
}

bool cast_command(Cast *cast, WfdCommand command, GError **error) {
    if (!is_connected(cast))
        return error_set(error, "not possible in the state \"%s\"", cast_state_name(cast));
    if (!wfd_session_command(cast->session, command, usec_now(), error))
        return false;
    settle(cast);
    return true;
}

void cast_need_key_frame(Cast *cast, bool needed) {
    if (is_connected(cast)) {
        wfd_session_need_key_frame(cast->session, needed, usec_now());
        settle(cast);
    }
}

void cast_offer_input(Cast *cast, unsigned devices, const ForwardedDevices *forwarded) {
    cast->offer.input_devices = devices;
    cast->offer.forwarded = *forwarded;
    if (is_connected(cast)) {
        wfd_session_offer_input(cast->session, devices, forwarded);
        timer_set(&cast->timer, wfd_session_deadline(cast->session));
    }
}

void cast_enable_input(Cast *cast, bool enabled) {
    cast->input_off = !enabled;
    if (is_connected(cast)) {
        wfd_session_enable_input(cast->session, enabled);
        timer_set(&cast->timer, wfd_session_deadline(cast->session));
    }
}

bool cast_is_over(const Cast *cast) {
    return cast->ended || cast_status(cast)->state >= WFD_ENDING;
}

void cast_report(Cast *cast, const RtcpFigures *figures) {
    Address target = rtcp_target(cast);
    if (!is_connected(cast) || !address_port(&target) || figures->received == 0 ||
        usec_now() < cast->next_report)
        return;
    g_autoptr(GByteArray) report = rtcp_write_report(figures, &cast->reported);
    sendto(cast_rtcp_socket(cast), report->data, report->len, MSG_DONTWAIT, &target.any,
           address_size(&target));
    cast->reported = *figures;
    cast->next_report = usec_now() + MIN_REPORT_INTERVAL;
}

int cast_rtcp_socket(const Cast *cast) {
    return cast->rtcp >= 0 ? cast->rtcp : cast->rtp;
}

int cast_cursor_socket(const Cast *cast) {
    return cast->cursor;
}

int cast_stream(const Cast *cast) {
    return cast->rtp;
}

const Address *cast_source(const Cast *cast) {
    return &cast->source;
}

const WfdOffer *cast_offer(const Cast *cast) {
    return &cast->offer;
}

const WfdStatus *cast_status(const Cast *cast) {
    static const WfdStatus unconnected;
    return cast->session ? wfd_session_status(cast->session) : &unconnected;
}

const char *cast_state_name(const Cast *cast) {
    if (cast->ended)
        return wfd_state_name(WFD_ENDED);
    return cast->session ? wfd_state_name(cast_status(cast)->state) : "connecting";
}

const char *cast_failure(const Cast *cast) {
    return cast->failure;
}
