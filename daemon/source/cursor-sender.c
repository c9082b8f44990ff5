#include "source/cursor-sender.h"

#include <cairo.h>
#include <math.h>
#include <string.h>
#include <sys/socket.h>

#include "base/bytes.h"
#include "lib/media/cursor.h"
#include "lib/media/rtp.h"

#define SIDE 48
#define INTERVAL MSEC(10)
#define STEPS_PER_TURN 400
#define STEPS_PER_SHAPE 100
/* Small enough for the shape to need several. */
#define PIECE_SIZE 256U

struct CursorSender {
    OwnedFd socket;
    const WfdMode *mode;
    GByteArray *png;
    Timer timer;
    unsigned step;
    uint16_t sequence;
};

static cairo_status_t append(void *png, const unsigned char *bytes, unsigned size) {
    g_byte_array_append(png, bytes, size);
    return CAIRO_STATUS_SUCCESS;
}

static void draw_dot(GByteArray *png) {
    cairo_surface_t *surface = cairo_image_surface_create(CAIRO_FORMAT_ARGB32, SIDE, SIDE);
    cairo_t *cairo = cairo_create(surface);
    cairo_arc(cairo, SIDE / 2.0, SIDE / 2.0, SIDE / 2.0, 0, 2 * G_PI);
    cairo_set_source_rgb(cairo, 1, 0.5, 0);
    cairo_fill(cairo);
    cairo_destroy(cairo);
    cairo_surface_write_to_png_stream(surface, append, png);
    cairo_surface_destroy(surface);
}

static void write_position(const CursorSender *sender, uint8_t *at) {
    double angle = 2 * G_PI * sender->step / STEPS_PER_TURN;
    bytes_write16(at, (uint16_t)(sender->mode->width * (0.5 + 0.25 * cos(angle))));
    bytes_write16(at + 2, (uint16_t)(sender->mode->height * (0.5 + 0.25 * sin(angle))));
}

static void send_message(CursorSender *sender, CursorMessage type, size_t offset) {
    uint8_t datagram[RTP_HEADER_SIZE + CURSOR_SHAPE_HEADER_SIZE + PIECE_SIZE] = {0x80};
    uint8_t *message = datagram + RTP_HEADER_SIZE;
    size_t size = CURSOR_POSITION_SIZE;
    if (type == CURSOR_POSITION) {
        write_position(sender, message + 3);
    } else {
        bytes_write32(message + 3, sender->png->len);
        bytes_write16(message + 7, (uint16_t)(sender->step / STEPS_PER_SHAPE));
        if (type == CURSOR_SHAPE)
            write_position(sender, message + 9);
        else
            bytes_write32(message + 9, (uint32_t)offset);
        message[13] = CURSOR_IMAGE_ALPHA;
        size = type == CURSOR_SHAPE ? CURSOR_SHAPE_HEADER_SIZE : CURSOR_CONTINUATION_HEADER_SIZE;
        size_t count = MIN(sender->png->len - offset, PIECE_SIZE);
        memcpy(message + size, sender->png->data + offset, count);
        size += count;
    }
    bytes_write16(datagram + 2, sender->sequence++);
    message[0] = (uint8_t)type;
    bytes_write16(message + 1, (uint16_t)size);
    send(sender->socket, datagram, RTP_HEADER_SIZE + size, MSG_DONTWAIT);
}

static void on_timer(void *data) {
    CursorSender *sender = data;
    for (size_t at = 0; sender->step % STEPS_PER_SHAPE == 0 && at < sender->png->len;
         at += PIECE_SIZE)
        send_message(sender, at == 0 ? CURSOR_SHAPE : CURSOR_CONTINUATION, at);
    send_message(sender, CURSOR_POSITION, 0);
    sender->step++;
    timer_set(&sender->timer, usec_now() + INTERVAL);
}

CursorSender *cursor_sender_new(OwnedFd socket, const WfdMode *mode) {
    CursorSender *sender = g_new(CursorSender, 1);
    *sender = (CursorSender){socket, mode, g_byte_array_new()};
    draw_dot(sender->png);
    timer_init(&sender->timer, on_timer, sender);
    timer_set(&sender->timer, 0);
    return sender;
}

void cursor_sender_free(CursorSender *sender) {
    timer_deinit(&sender->timer);
    fd_close(&sender->socket);
    g_byte_array_unref(sender->png);
    g_free(sender);
}
