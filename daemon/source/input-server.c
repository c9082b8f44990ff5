#include "source/input-server.h"

#include <errno.h>

#include "base/error.h"
#include "base/log.h"
#include "base/loop.h"
#include "lib/rtsp/params.h"
#include "source/injector.h"
#include "source/voice-output.h"

#define MAX_FINAL_READS 64

typedef struct {
    HidReader *reader;
    HidReading last;
} Device;

struct InputServer {
    const SourceOptions *options;
    WfdMode mode;
    Marks *marks;
    Muxer *muxer;
    Injector *injector;

    Address local, sink;
    OwnedFd listener, connection;
    Watch listening, reading;
    GByteArray *unread;
    VoiceOutput *voice;
    ForwardedDevices forwarded;
    unsigned sender; /* the third device that this packet is from, or 0 */
    Device devices[1 + UIBC_MAX_FORWARDED][UIBC_DEVICES];
};

static void take_descriptor(InputServer *server, const UibcMessage *message) {
    Device *device = &server->devices[server->sender][message->type];
    g_clear_pointer(&device->reader, hid_reader_free);
    *device = (Device){.reader = hid_reader_new(message->hid.data, message->hid.size)};
    if (!device->reader)
        log_warning("input: the %s's descriptor is malformed", uibc_device_names[message->type]);
}

/* These two need no descriptor (USB HID 1.11, appendix B). */
static void assume_boot_device(InputServer *server, UibcDevice type) {
    static const uint8_t mouse[] = {0x05, 1,    0x09, 2, 0xa1, 1,    0x05, 9,    0x19, 1,
                                    0x29, 8,    0x15, 0, 0x25, 1,    0x95, 8,    0x75, 1,
                                    0x81, 2,    0x05, 1, 0x09, 0x30, 0x09, 0x31, 0x15, 0x81,
                                    0x25, 0x7f, 0x95, 2, 0x75, 8,    0x81, 6,    0xc0};
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    if (type == UIBC_KEYBOARD)
        hid_write_descriptor(bytes, type, (HidStyle){0});
    else
        g_byte_array_append(bytes, mouse, sizeof mouse);
    UibcMessage message = {.category = UIBC_HIDC,
                           .type = type,
                           .hid = {UIBC_PATH_USB, true, (uint16_t)bytes->len, bytes->data}};
    take_descriptor(server, &message);
    if (server->injector)
        injector_add(server->injector, &message);
}

/* However late, these must count, or something would stay down. */
static bool is_indispensable(const ReceivedInput *input) {
    const UibcMessage *message = input->message;
    if (message->category == UIBC_GENERIC)
        return message->type == UIBC_UP || message->type == UIBC_KEY_UP;
    return !input->reading || hid_reading_releases(input->before, input->reading);
}

static void on_message(InputServer *server, const UibcMessage *message, int stamp) {
    ReceivedInput input = {
        .message = message, .mode = server->mode, .stamp = stamp, .round_trip = -1};
    input.sender = server->sender;
    input.sender_name = server->sender ? server->forwarded.names[server->sender - 1] : NULL;
    Device *device = message->category == UIBC_HIDC && message->type < UIBC_DEVICES
                         ? &server->devices[server->sender][message->type]
                         : NULL;
    HidReading reading;
    if (device && message->hid.is_descriptor)
        take_descriptor(server, message);
    else if (device && !device->reader && message->type <= UIBC_MOUSE)
        assume_boot_device(server, message->type);
    if (device && device->reader && !message->hid.is_descriptor &&
        hid_reader_read(device->reader, message->hid.data, message->hid.size, &reading)) {
        input.reading = &reading;
        input.before = &device->last;
    }

    Usec age = 0;
    if (stamp != UIBC_NO_STAMP && server->muxer)
        age = muxer_find_picture(server->muxer, (uint16_t)stamp, &input.round_trip);
    input.dropped = server->options->max_input_age && age > server->options->max_input_age &&
                    !is_indispensable(&input);
    if (!input.dropped) {
        marks_add(server->marks, &input);
        if (server->injector)
            injector_add(server->injector, message);
    }
    received_input_print(&input, server->options->json);
    if (device && input.reading && !input.dropped)
        device->last = reading;
}

static bool take_packet(InputServer *server, const uint8_t *packet, size_t size, GError **error) {
    UibcEnvelope envelope = {0};
    if (!uibc_envelope_read(packet, size, &envelope))
        envelope = (UibcEnvelope){.data = packet, .size = size};
    if (envelope.category == UIBC_CATEGORY_VOICE) {
        if (server->voice)
            voice_output_add(server->voice, envelope.data, envelope.size);
        return true;
    }
    if (envelope.device > server->forwarded.count)
        return error_set(error, "device %u was never announced", envelope.device);
    int stamp = UIBC_NO_STAMP;
    g_autoptr(GArray) messages = g_array_new(FALSE, FALSE, sizeof(UibcMessage));
    if (!uibc_packet_parse(envelope.data, envelope.size, &stamp, messages, error))
        return false;
    server->sender = envelope.device;
    for (unsigned i = 0; i < messages->len; i++)
        on_message(server, &g_array_index(messages, UibcMessage, i), stamp);
    return true;
}

static bool take_packets(InputServer *server, GError **error) {
    GByteArray *unread = server->unread;
    size_t at = 0;
    while (unread->len - at >= UIBC_HEADER_SIZE &&
           unread->len - at >= uibc_packet_size(unread->data + at)) {
        size_t size = uibc_packet_size(unread->data + at);
        if (!take_packet(server, unread->data + at, size, error))
            return false;
        at += size;
    }
    g_byte_array_remove_range(unread, 0, (unsigned)at);
    return true;
}

static void hang_up(InputServer *server) {
    watch_deinit(&server->reading);
    fd_close(&server->connection);
    g_byte_array_set_size(server->unread, 0);
}

static bool read_some(InputServer *server) {
    uint8_t bytes[4096];
    ssize_t size = recv(server->connection, bytes, sizeof bytes, MSG_DONTWAIT);
    if (size < 0 && errno == EAGAIN)
        return false;
    g_autoptr(GError) error = NULL;
    g_byte_array_append(server->unread, bytes, (unsigned)MAX(size, 0));
    if (size > 0 && take_packets(server, &error))
        return true;
    if (error)
        log_warning("input: %s; closing that connection", error->message);
    hang_up(server);
    return false;
}

static void on_readable(void *server) {
    read_some(server);
}

static void on_connection(void *data) {
    InputServer *server = data;
    Address peer = {0};
    g_auto(OwnedFd) connection =
        accept4(server->listener, &peer.any, &(socklen_t){sizeof peer}, SOCK_CLOEXEC);
    if (connection < 0 || !address_same_host(&peer, &server->sink))
        return;
    hang_up(server);
    server->connection = g_steal_fd(&connection);
    watch_init(&server->reading, server->connection, EPOLLIN, on_readable, server);
}

static bool start_listening(InputServer *server, int rtsp, GError **error) {
    Address *local = &server->local;
    if (address_of_socket(local, rtsp) &&
        getpeername(rtsp, &server->sink.any, &(socklen_t){sizeof server->sink}) == 0)
        server->listener =
            socket(local->any.sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    address_set_port(local, 0);
    if (bind(server->listener, &local->any, address_size(local)) < 0 ||
        listen(server->listener, 1) < 0 || !address_of_socket(local, server->listener))
        return error_set(error, "input: cannot listen (%s); try --uibc none", g_strerror(errno));
    watch_init(&server->listening, server->listener, EPOLLIN, on_connection, server);
    log_info("taking input on TCP port %u", address_port(local));
    return true;
}

InputServer *input_server_new(int rtsp, const SourceOptions *options, WfdMode mode, Marks *marks,
                              GError **error) {
    InputServer *server = g_new(InputServer, 1);
    *server = (InputServer){.options = options,
                            .mode = mode,
                            .marks = marks,
                            .listener = -1,
                            .connection = -1,
                            .unread = g_byte_array_new()};
    if ((options->inject && !(server->injector = injector_new(mode, error))) ||
        (options->voice &&
         !(server->voice = voice_output_new(options->voice, options->voice_codec, error))) ||
        !start_listening(server, rtsp, error))
        g_clear_pointer(&server, input_server_free);
    return server;
}

void input_server_free(InputServer *server) {
    for (unsigned i = 0; i < MAX_FINAL_READS && server->connection >= 0 && read_some(server);)
        i++;
    hang_up(server);
    watch_deinit(&server->listening);
    fd_close(&server->listener);
    g_clear_pointer(&server->injector, injector_free);
    g_clear_pointer(&server->voice, voice_output_free);
    for (size_t sender = 0; sender < G_N_ELEMENTS(server->devices); sender++)
        for (size_t i = 0; i < UIBC_DEVICES; i++)
            g_clear_pointer(&server->devices[sender][i].reader, hid_reader_free);
    g_byte_array_unref(server->unread);
    g_free(server);
}

uint16_t input_server_port(const InputServer *server) {
    return address_port(&server->local);
}

void input_server_set_muxer(InputServer *server, Muxer *muxer) {
    server->muxer = muxer;
}

void input_server_learn_devices(InputServer *server, const GPtrArray *params) {
    const char *list = wfd_params_get(params, UIBC_FORWARDING);
    if (list)
        forwarded_devices_parse(&server->forwarded, list);
}
