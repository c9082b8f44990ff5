#include "source/cursor-sender.h"

#include <cairo.h>
#include <math.h>
#include <sys/socket.h>

#include "lib/media/cursor.h"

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

static void on_timer(void *data) {
    CursorSender *sender = data;
    double angle = 2 * G_PI * sender->step / STEPS_PER_TURN;
    OutgoingCursor cursor = {sender->sequence,
                             (uint16_t)(sender->step / STEPS_PER_SHAPE),
                             (int)(sender->mode->width * (0.5 + 0.25 * cos(angle))),
                             (int)(sender->mode->height * (0.5 + 0.25 * sin(angle))),
                             sender->png->data,
                             sender->png->len};
    g_autoptr(GByteArray) datagram = g_byte_array_new();
    for (size_t at = 0; sender->step % STEPS_PER_SHAPE == 0 && at < cursor.size; at += PIECE_SIZE) {
        cursor_write_shape(&cursor, at, PIECE_SIZE, datagram);
        send(sender->socket, datagram->data, datagram->len, MSG_DONTWAIT);
    }
    cursor_write_position(&cursor, datagram);
    send(sender->socket, datagram->data, datagram->len, MSG_DONTWAIT);
    sender->sequence = cursor.sequence;
    sender->step++;
    timer_set(&sender->timer, usec_now() + INTERVAL);
}

CursorSender *cursor_sender_new(OwnedFd socket, const WfdMode *mode) {
    CursorSender *sender = g_new(CursorSender, 1);
    *sender = (CursorSender){.socket = socket, .mode = mode, .png = g_byte_array_new()};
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
