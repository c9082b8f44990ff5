/* Events are translated only when the socket can take them, so a slow source's backlog stands in
 * our queue, where movements merge, and not in the kernel's. */
#include "sink/input/uibc-connection.h"

#include <errno.h>
#include <netinet/tcp.h>

#include "base/log.h"
#include "link/net/dial.h"

#define DIAL_PATIENCE SECONDS(2)
#define FIRST_PAUSE MSEC(250)
#define LONGEST_PAUSE SECONDS(4)
/* A connection that lasted this long was not refused. */
#define HEALTHY_LIFE SECONDS(10)
/* For a source to make a device of a descriptor. */
#define SETUP_TIME MSEC(500)
#define MAX_BATCH_EVENTS 32
/* Only a source that changes its selection again and again, and reads nothing, gets this far. */
#define MAX_UNSENT_BYTES 65536
/* Half a second of speech. */
#define MAX_UNSENT_VOICE 16384

struct UibcConnection {
    UibcConnectionSetup setup;
    LoopCallback changed;
    void *data;

    Dial *dial;
    Timer retry;
    Usec pause, connected_at;
    OwnedFd socket;
    Watch watch;
    char *problem;

    bool open;
    unsigned offered;
    Usec described_at;
    InputQueue queue;
    UibcWriter writer;
    Translator *translator;
    Forwarder forwarder;
    unsigned forwarded_known;
};

static bool is_sending(const UibcConnection *channel) {
    return channel->open && channel->socket >= 0;
}

static void release_all(UibcConnection *channel) {
    translator_release(channel->translator);
    forwarder_release(&channel->forwarder);
}

static void drop_input(UibcConnection *channel) {
    input_queue_clear(&channel->queue);
    release_all(channel);
}

static void translate_some(UibcConnection *channel) {
    InputEvent event;
    for (unsigned left = channel->setup.batches ? MAX_BATCH_EVENTS : 1;
         left > 0 && input_queue_pop(&channel->queue, &event); left--) {
        channel->writer.stamp = channel->setup.stamps ? event.stamp : UIBC_NO_STAMP;
        if (event.device)
            forwarder_add(&channel->forwarder, &event);
        else if (event.type == INPUT_RELEASE)
            release_all(channel);
        else
            translator_add(channel->translator, &event);
    }
    channel->writer.stamp = UIBC_NO_STAMP;
}

/* An error shows on the socket's watch. */
static void flush(UibcConnection *channel) {
    GByteArray *bytes = channel->writer.bytes;
    while (channel->socket >= 0 && (bytes->len > 0 || channel->queue.count > 0)) {
        if (bytes->len == 0) {
            translate_some(channel);
            continue;
        }
        uibc_writer_finish(&channel->writer);
        /* Without MSG_EOR the kernel would go on adding to a segment that it cannot send. */
        ssize_t sent = send(channel->socket, bytes->data, bytes->len, MSG_NOSIGNAL | MSG_EOR);
        if (sent <= 0)
            break;
        g_byte_array_remove_range(bytes, 0, (unsigned)sent);
    }
    if (bytes->len > MAX_UNSENT_BYTES)
        shutdown(channel->socket, SHUT_RDWR);
    if (channel->socket >= 0)
        watch_set_events(&channel->watch, EPOLLIN | (bytes->len > 0 ? EPOLLOUT : 0));
}

static void describe(UibcConnection *channel, unsigned devices) {
    if (is_sending(channel) && translator_describe(channel->translator, devices))
        channel->described_at = usec_now();
    flush(channel);
}

static void retry_later(UibcConnection *channel, const char *what, const char *cause) {
    g_autofree char *before = channel->problem;
    channel->problem =
        g_strdup_printf("input: %s TCP port %u (%s); allow input from this screen on "
                        "the source, and check its firewall",
                        what, uibc_connection_port(channel), cause);
    /* A source that accepts and hangs up would otherwise fill the log. */
    if (channel->pause == FIRST_PAUSE)
        log_warning("%s", channel->problem);
    timer_set(&channel->retry, usec_now() + channel->pause);
    channel->pause = MIN(2 * channel->pause, LONGEST_PAUSE);
    channel->changed(channel->data);
}

/* The releases wait for the next connection, in case the source has kept anything held. */
static void on_lost(UibcConnection *channel, const char *cause) {
    watch_deinit(&channel->watch);
    fd_close(&channel->socket);
    drop_input(channel);
    uibc_writer_finish(&channel->writer);
    g_byte_array_set_size(channel->writer.bytes, 0);
    translator_start_over(channel->translator);
    if (channel->forwarded_known)
        forwarder_start_over(&channel->forwarder);
    if (usec_now() - channel->connected_at > HEALTHY_LIFE)
        channel->pause = FIRST_PAUSE;
    retry_later(channel, "lost the connection to the source's", cause);
}

/* Nothing is defined in this direction. */
static ssize_t discard_input(const UibcConnection *channel) {
    return recv(channel->socket, NULL, 1 << 20, MSG_TRUNC);
}

static void on_socket(void *data) {
    UibcConnection *channel = data;
    ssize_t size = discard_input(channel);
    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR))
        on_lost(channel, size == 0 ? "it was closed" : g_strerror(errno));
    else
        flush(channel);
}

static void limit_unsent(const UibcConnection *channel, int bytes) {
    setsockopt(channel->socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &bytes, sizeof bytes);
}

static void on_dialled(void *data, OwnedFd fd, const char *cause) {
    UibcConnection *channel = data;
    g_clear_pointer(&channel->dial, dial_free);
    if (fd < 0) {
        retry_later(channel, "cannot reach the source's", cause);
        return;
    }
    channel->socket = fd;
    channel->connected_at = usec_now();
    g_clear_pointer(&channel->problem, g_free);
    /* The least that works: the socket counts as writable below half of it. */
    limit_unsent(channel, 2);
    watch_init(&channel->watch, fd, EPOLLIN, on_socket, channel);
    describe(channel, channel->offered);
    channel->changed(channel->data);
}

static void start_dialling(void *data) {
    UibcConnection *channel = data;
    channel->dial = dial_new(&channel->setup.address, DIAL_PATIENCE, on_dialled, channel);
}

UibcConnection *uibc_connection_new(const UibcConnectionSetup *setup, LoopCallback changed,
                                    void *data) {
    UibcConnection *channel = g_new(UibcConnection, 1);
    *channel = (UibcConnection){*setup, changed, data, .pause = FIRST_PAUSE, .socket = -1};
    channel->writer = (UibcWriter){g_byte_array_new(), setup->batches, UIBC_NO_STAMP};
    channel->translator = translator_new(&channel->writer, setup->relative_mouse);
    channel->forwarder = (Forwarder){&channel->writer, setup->relative_mouse};
    timer_init(&channel->retry, start_dialling, channel);
    start_dialling(channel);
    return channel;
}

void uibc_connection_free(UibcConnection *channel) {
    drop_input(channel);
    if (channel->socket >= 0) {
        /* The kernel delivers these last bytes after the close, unless some of the source's are
         * unread. */
        limit_unsent(channel, INT_MAX);
        flush(channel);
        discard_input(channel);
    }
    g_clear_pointer(&channel->dial, dial_free);
    timer_deinit(&channel->retry);
    watch_deinit(&channel->watch);
    fd_close(&channel->socket);
    translator_free(channel->translator);
    forwarder_deinit(&channel->forwarder);
    g_byte_array_unref(channel->writer.bytes);
    g_free(channel->problem);
    g_free(channel);
}

void uibc_connection_update(UibcConnection *channel, bool open, const TranslatorTerms *terms,
                            unsigned offered) {
    if (channel->open && !open) {
        drop_input(channel);
    }
    channel->open = open;
    channel->offered = offered;
    translator_set_terms(channel->translator, terms);
    forwarder_set_terms(&channel->forwarder, terms);
    describe(channel, offered);
}

void uibc_connection_forward(UibcConnection *channel, unsigned known) {
    if (!known != !channel->forwarded_known) {
        drop_input(channel);
        flush(channel);
    }
    channel->forwarded_known = known;
}

void uibc_connection_send(UibcConnection *channel, const InputEvent *event) {
    InputEvent queued = *event;
    queued.device = channel->forwarded_known ? event->device : 0;
    if (!is_sending(channel) || queued.device > channel->forwarded_known)
        return;
    input_queue_push(&channel->queue, &queued);
    if (channel->writer.bytes->len == 0)
        flush(channel);
}

void uibc_connection_send_voice(UibcConnection *channel, const uint8_t *packet, size_t size) {
    if (!is_sending(channel) || channel->writer.bytes->len > MAX_UNSENT_VOICE)
        return;
    uibc_envelope_write(&channel->writer, &(UibcEnvelope){UIBC_CATEGORY_VOICE, 0, packet, size});
    flush(channel);
}

bool uibc_connection_prepare(UibcConnection *channel, const InputEvent *event) {
    unsigned hid_devices = 0;
    if (!is_sending(channel) || !translator_find_way(channel->translator, event, &hid_devices))
        return false;
    describe(channel, hid_devices);
    return true;
}

Usec uibc_connection_ready_time(const UibcConnection *channel) {
    return channel->described_at + SETUP_TIME;
}

uint16_t uibc_connection_port(const UibcConnection *channel) {
    return address_port(&channel->setup.address);
}

bool uibc_connection_is_connected(const UibcConnection *channel) {
    return channel->socket >= 0;
}

const char *uibc_connection_problem(const UibcConnection *channel) {
    return channel->problem ? channel->problem : "";
}

const InputQueue *uibc_connection_queue(const UibcConnection *channel) {
    return &channel->queue;
}
