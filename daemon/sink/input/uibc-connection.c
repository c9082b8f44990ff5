/* Events are translated only when the socket can take them, so a slow source's backlog stands in
 * our queue, where movements merge, and not in the kernel's. */
#include "sink/input/uibc-connection.h"

#include <errno.h>
#include <netinet/tcp.h>

#include "base/log.h"
#include "lib/uibc/wheel-drag.h"
#include "link/net/dial.h"

#define DIAL_TIMEOUT SECONDS(2)
#define FIRST_PAUSE MSEC(250)
#define LONGEST_PAUSE SECONDS(4)
/* A connection that lasted this long was not refused. */
#define HEALTHY_LIFE SECONDS(10)
/* The time that a source needs to create a device from a HID descriptor. */
#define SETUP_TIME MSEC(500)
#define MAX_BATCH_EVENTS 32
/* Only a source that changes its selection again and again, and reads nothing, gets this far. */
#define MAX_UNSENT_BYTES 65536
/* Half a second of speech. */
#define MAX_UNSENT_VOICE 16384

struct UibcConnection {
    Address address;
    LoopCallback changed;
    void *data;

    Dial *dial;
    Timer retry;
    Usec pause, connected_at;
    OwnedFd socket;
    Watch watch;
    Failure problem;

    bool open, stamps;
    unsigned offered;
    Usec described_at;
    TranslatorTerms terms;
    WheelDrag drag;
    Timer drag_timer;
    InputQueue queue;
    UibcWriter writer;
    Translator *translator;
    Forwarder forwarder;
    unsigned forwarded_known;
};

static bool is_sending(const UibcConnection *connection) {
    return connection->open && connection->socket >= 0;
}

static void release_all(UibcConnection *connection) {
    translator_release(connection->translator);
    forwarder_release(&connection->forwarder);
}

static void drop_input(UibcConnection *connection) {
    connection->drag = (WheelDrag){0};
    input_queue_clear(&connection->queue);
    release_all(connection);
}

static void translate_some(UibcConnection *connection) {
    InputEvent event;
    for (unsigned left = connection->writer.batches ? MAX_BATCH_EVENTS : 1;
         left > 0 && input_queue_pop(&connection->queue, &event); left--) {
        connection->writer.stamp = connection->stamps ? event.stamp : UIBC_NO_STAMP;
        if (event.device)
            forwarder_add(&connection->forwarder, &event);
        else if (event.type == INPUT_RELEASE)
            release_all(connection);
        else
            translator_add(connection->translator, &event);
    }
    connection->writer.stamp = UIBC_NO_STAMP;
}

/* An error shows on the socket's watch. */
static void flush(UibcConnection *connection) {
    GByteArray *bytes = connection->writer.bytes;
    while (connection->socket >= 0 && (bytes->len > 0 || connection->queue.count > 0)) {
        if (bytes->len == 0) {
            translate_some(connection);
            continue;
        }
        uibc_writer_finish(&connection->writer);
        /* Without MSG_EOR the kernel would go on adding to a segment that it cannot send. */
        ssize_t sent = send(connection->socket, bytes->data, bytes->len, MSG_NOSIGNAL | MSG_EOR);
        if (sent <= 0)
            break;
        g_byte_array_remove_range(bytes, 0, (unsigned)sent);
    }
    if (bytes->len > MAX_UNSENT_BYTES)
        shutdown(connection->socket, SHUT_RDWR);
    if (connection->socket >= 0)
        watch_set_events(&connection->watch, EPOLLIN | (bytes->len > 0 ? EPOLLOUT : 0));
}

static void describe(UibcConnection *connection, unsigned devices) {
    if (is_sending(connection) && translator_describe(connection->translator, devices))
        connection->described_at = usec_now();
    flush(connection);
}

static void retry_later(UibcConnection *connection, FailureCode code, const char *cause) {
    connection->problem = *FAILURE(code, FAILURE_NUMBER(uibc_connection_port(connection)), cause);
    /* A source that accepts and hangs up would otherwise fill the log. */
    if (connection->pause == FIRST_PAUSE)
        failure_log(LOG_WARNING, &connection->problem);
    timer_set(&connection->retry, usec_now() + connection->pause);
    connection->pause = MIN(2 * connection->pause, LONGEST_PAUSE);
    connection->changed(connection->data);
}

/* The releases wait for the next connection, in case the source has kept anything held. */
static void on_lost(UibcConnection *connection, const char *cause) {
    watch_deinit(&connection->watch);
    fd_close(&connection->socket);
    drop_input(connection);
    uibc_writer_finish(&connection->writer);
    g_byte_array_set_size(connection->writer.bytes, 0);
    translator_start_over(connection->translator);
    if (connection->forwarded_known)
        forwarder_start_over(&connection->forwarder);
    if (usec_now() - connection->connected_at > HEALTHY_LIFE)
        connection->pause = FIRST_PAUSE;
    retry_later(connection, FAILURE_UIBC_LOST, cause);
}

/* UIBC defines no messages from the source to the sink. */
static ssize_t discard_input(const UibcConnection *connection) {
    return recv(connection->socket, NULL, 1 << 20, MSG_TRUNC);
}

static void on_socket(void *data) {
    UibcConnection *connection = data;
    ssize_t size = discard_input(connection);
    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR))
        on_lost(connection, size == 0 ? "it was closed" : g_strerror(errno));
    else
        flush(connection);
}

static void limit_unsent(const UibcConnection *connection, int bytes) {
    setsockopt(connection->socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &bytes, sizeof bytes);
}

static void on_dialled(void *data, OwnedFd fd, const char *cause) {
    UibcConnection *connection = data;
    g_clear_pointer(&connection->dial, dial_free);
    if (fd < 0) {
        retry_later(connection, FAILURE_UIBC_UNREACHABLE, cause);
        return;
    }
    connection->socket = fd;
    connection->connected_at = usec_now();
    connection->problem = (Failure){0};
    /* The least that works: the socket counts as writable below half of it. */
    limit_unsent(connection, 2);
    dial_set_urgent(fd, true);
    watch_init(&connection->watch, fd, EPOLLIN, on_socket, connection);
    describe(connection, connection->offered);
    connection->changed(connection->data);
}

static void start_dialling(void *data) {
    UibcConnection *connection = data;
    connection->dial = dial_new(&connection->address, DIAL_TIMEOUT, on_dialled, connection);
}

static void continue_drag(void *data) {
    UibcConnection *connection = data;
    InputEvent finger;
    if (wheel_drag_step(&connection->drag, usec_now(), &finger))
        input_queue_push(&connection->queue, &finger);
    timer_set(&connection->drag_timer, wheel_drag_deadline(&connection->drag));
    flush(connection);
}

UibcConnection *uibc_connection_new(const Address *address, LoopCallback changed, void *data) {
    UibcConnection *connection = g_new(UibcConnection, 1);
    *connection = (UibcConnection){
        .address = *address, .changed = changed, .data = data, .pause = FIRST_PAUSE, .socket = -1};
    connection->writer =
        (UibcWriter){.bytes = g_byte_array_new(), .batches = false, .stamp = UIBC_NO_STAMP};
    connection->translator = translator_new(&connection->writer);
    connection->forwarder = (Forwarder){.output = &connection->writer};
    timer_init(&connection->retry, start_dialling, connection);
    timer_init(&connection->drag_timer, continue_drag, connection);
    start_dialling(connection);
    return connection;
}

void uibc_connection_free(UibcConnection *connection) {
    drop_input(connection);
    if (connection->socket >= 0) {
        /* The kernel delivers these last bytes after the close, unless some of the source's are
         * unread. */
        limit_unsent(connection, INT_MAX);
        flush(connection);
        discard_input(connection);
    }
    g_clear_pointer(&connection->dial, dial_free);
    timer_deinit(&connection->retry);
    timer_deinit(&connection->drag_timer);
    watch_deinit(&connection->watch);
    fd_close(&connection->socket);
    translator_free(connection->translator);
    forwarder_deinit(&connection->forwarder);
    g_byte_array_unref(connection->writer.bytes);

    g_free(connection);
}

void uibc_connection_set_packing(UibcConnection *connection, bool stamps, bool batches) {
    connection->stamps = stamps;
    connection->writer.batches = batches;
}

void uibc_connection_update(UibcConnection *connection, bool open, const TranslatorTerms *terms,
                            unsigned offered) {
    if (connection->open && !open) {
        drop_input(connection);
    }
    connection->open = open;
    connection->offered = offered;
    /* The translator then lifts the finger. */
    if (!translator_terms_same_devices(&connection->terms, terms))
        connection->drag = (WheelDrag){0};
    connection->terms = *terms;
    translator_set_terms(connection->translator, terms);
    forwarder_set_terms(&connection->forwarder, terms);
    describe(connection, offered);
}

void uibc_connection_forward(UibcConnection *connection, unsigned known) {
    if (!known != !connection->forwarded_known) {
        drop_input(connection);
        flush(connection);
    }
    connection->forwarded_known = known;
}

void uibc_connection_send(UibcConnection *connection, const InputEvent *event) {
    InputEvent queued = *event;
    queued.device = connection->forwarded_known ? event->device : 0;
    if (!is_sending(connection) || queued.device > connection->forwarded_known)
        return;
    InputEvent lift;
    if (wheel_drag_give_way(&connection->drag, &queued, &lift))
        input_queue_push(&connection->queue, &lift);
    if (!translator_terms_scroll_by_drag(&connection->terms) ||
        (event->type != INPUT_WHEEL && event->type != INPUT_SCROLL))
        input_queue_push(&connection->queue, &queued);
    /* A second finger would make it a pinch. */
    else if (connection->drag.is_down || !translator_is_touching(connection->translator))
        wheel_drag_add(&connection->drag, &queued,
                       (Size){connection->terms.width, connection->terms.height});
    timer_set(&connection->drag_timer, wheel_drag_deadline(&connection->drag));
    if (connection->writer.bytes->len == 0)
        flush(connection);
}

void uibc_connection_send_voice(UibcConnection *connection, const uint8_t *packet, size_t size) {
    if (!is_sending(connection) || connection->writer.bytes->len > MAX_UNSENT_VOICE)
        return;
    uibc_envelope_write(&connection->writer, &(UibcEnvelope){UIBC_CATEGORY_VOICE, 0, packet, size});
    flush(connection);
}

bool uibc_connection_prepare(UibcConnection *connection, const InputEvent *event) {
    unsigned hid_devices = 0;
    if (!is_sending(connection) ||
        !translator_find_way(connection->translator, event, &hid_devices))
        return false;
    describe(connection, hid_devices);
    return true;
}

Usec uibc_connection_ready_time(const UibcConnection *connection) {
    return connection->described_at + SETUP_TIME;
}

uint16_t uibc_connection_port(const UibcConnection *connection) {
    return address_port(&connection->address);
}

bool uibc_connection_is_connected(const UibcConnection *connection) {
    return connection->socket >= 0;
}

const Failure *uibc_connection_problem(const UibcConnection *connection) {
    return failure_if_any(&connection->problem);
}

const InputQueue *uibc_connection_queue(const UibcConnection *connection) {
    return &connection->queue;
}

unsigned uibc_connection_count_characters_left_out(const UibcConnection *connection) {
    return translator_count_characters_left_out(connection->translator);
}

bool uibc_connection_is_dragging(const UibcConnection *connection) {
    return wheel_drag_deadline(&connection->drag) != USEC_NEVER;
}
