#include "player/playback/cursor-channel.h"

#include <fcntl.h>
#include <string.h>

#include "base/bytes.h"

#define BATCH 64
/* Windows sends up to 20 shapes a second. More are not all decoded. */
#define DECODE_INTERVAL MSEC(20)

struct CursorChannel {
    OwnedFd socket;
    Address source;
    LoopCallback changed;
    void *data;
    Watch watch;
    Timer decode;
    Usec decoded_at;
    SourceCursor cursor;
    unsigned decoded_shapes;
    cairo_surface_t *shape;
    uint64_t bad;
    uint8_t datagram[UINT16_MAX];
};

typedef struct {
    const uint8_t *at;
    size_t left;
} Unread;

static cairo_status_t read_png(void *data, unsigned char *bytes, unsigned count) {
    Unread *unread = data;
    if (count > unread->left)
        return CAIRO_STATUS_READ_ERROR;
    memcpy(bytes, unread->at, count);
    *unread = (Unread){unread->at + count, unread->left - count};
    return CAIRO_STATUS_SUCCESS;
}

/* Text and colour profiles may inflate to any size, and a pointer needs neither. */
static GByteArray *keep_pixels(GBytes *png) {
    const size_t signature_size = 8;
    const size_t chunk_overhead = 12;
    size_t size = 0;
    const uint8_t *bytes = g_bytes_get_data(png, &size);
    GByteArray *kept = g_byte_array_append(g_byte_array_new(), bytes, signature_size);
    for (size_t at = signature_size;
         size - at >= chunk_overhead && bytes_read32(bytes + at) <= size - at - chunk_overhead;) {
        size_t chunk_size = chunk_overhead + bytes_read32(bytes + at);
        const uint8_t *type = bytes + at + 4;
        bool is_critical = g_ascii_isupper(type[0]);
        if (is_critical || memcmp(type, "tRNS", 4) == 0)
            g_byte_array_append(kept, bytes + at, (unsigned)chunk_size);
        at += chunk_size;
    }
    return kept;
}

static void decode(void *data) {
    CursorChannel *channel = data;
    channel->decoded_shapes = channel->cursor.shapes;
    channel->decoded_at = usec_now();
    cairo_surface_t *shape = NULL;
    if (channel->cursor.png) {
        g_autoptr(GByteArray) png = keep_pixels(channel->cursor.png);
        Unread unread = {png->data, png->len};
        shape = cairo_image_surface_create_from_png_stream(read_png, &unread);
    }
    if (shape && cairo_surface_status(shape) != CAIRO_STATUS_SUCCESS) {
        cairo_surface_destroy(shape);
        channel->bad++;
    } else {
        cairo_surface_destroy(channel->shape);
        channel->shape = shape;
    }
    channel->changed(channel->data);
}

static void pass_on(CursorChannel *channel) {
    if (channel->cursor.shapes == channel->decoded_shapes)
        channel->changed(channel->data);
    else
        timer_set(&channel->decode, channel->decoded_at + DECODE_INTERVAL);
}

void cursor_channel_add(CursorChannel *channel, const uint8_t *datagram, size_t size) {
    channel->bad += !source_cursor_add(&channel->cursor, datagram, size);
    pass_on(channel);
}

static void on_readable(void *data) {
    CursorChannel *channel = data;
    for (int i = 0; i < BATCH; i++) {
        Address sender = {0};
        ssize_t size = recvfrom(channel->socket, channel->datagram, sizeof channel->datagram,
                                MSG_DONTWAIT, &sender.any, &(socklen_t){sizeof sender});
        if (size < 0)
            break;
        channel->bad += !address_same_host(&sender, &channel->source) ||
                        !source_cursor_add(&channel->cursor, channel->datagram, (size_t)size);
    }
    pass_on(channel);
}

CursorChannel *cursor_channel_new(int socket, const Address *source, LoopCallback changed,
                                  void *data) {
    CursorChannel *channel = g_new0(CursorChannel, 1);
    channel->socket = fcntl(socket, F_DUPFD_CLOEXEC, 0);
    channel->source = *source;
    channel->changed = changed;
    channel->data = data;
    timer_init(&channel->decode, decode, channel);
    if (channel->socket >= 0)
        watch_init(&channel->watch, channel->socket, EPOLLIN, on_readable, channel);
    return channel;
}

void cursor_channel_free(CursorChannel *channel) {
    watch_deinit(&channel->watch);
    timer_deinit(&channel->decode);
    fd_close(&channel->socket);
    source_cursor_clear(&channel->cursor);
    cairo_surface_destroy(channel->shape);
    g_free(channel);
}

const SourceCursor *cursor_channel_state(const CursorChannel *channel) {
    return &channel->cursor;
}

Overlay cursor_channel_pointer(const CursorChannel *channel) {
    return (Overlay){.image = channel->shape, .corner = {channel->cursor.x, channel->cursor.y}};
}

uint64_t cursor_channel_bad_count(const CursorChannel *channel) {
    return channel->bad;
}
