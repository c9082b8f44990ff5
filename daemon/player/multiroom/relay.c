#include "player/multiroom/relay.h"

/* That is 18 Mbit/s. */
#define MAX_RESENT_PER_SECOND 2000
#define MAX_POSITIONS_PER_SECOND 250
/* A large shape waits longer, by a microsecond for each byte. */
#define SHAPE_INTERVAL MSEC(40)

void relay_forget(Relay *relay) {
    piece_history_clear(&relay->histories[0]);
    piece_history_clear(&relay->histories[1]);
    relay->shape = 0;
}

void relay_deinit(Relay *relay) {
    relay_forget(relay);
    srtp_stream_free(relay->srtp);
}

void relay_send(Relay *relay, const MultiroomMessage *message) {
    srtp_stream_send(relay->srtp, message, relay->socket, &relay->address);
}

static void send_piece(Relay *relay, MultiroomPiece piece) {
    piece.sent = (uint32_t)usec_now();
    relay_send(relay, &(MultiroomMessage){.kind = MULTIROOM_PIECE, .piece = piece});
}

void relay_send_unit(Relay *relay, MultiroomPiece piece, GBytes *unit) {
    bool is_video = multiroom_format_is_video(piece.format);
    const uint8_t *bytes = g_bytes_get_data(unit, NULL);
    Usec now = usec_now();
    piece.number = relay->numbers[is_video]++;
    for (; piece.offset < piece.size; piece.offset += MULTIROOM_MAX_PIECE) {
        piece.data = bytes + piece.offset;
        piece.length = MIN(piece.size - piece.offset, MULTIROOM_MAX_PIECE);
        piece_history_add(&relay->histories[is_video], &piece, unit, now);
        send_piece(relay, piece);
    }
}

void relay_resend(Relay *relay, const MultiroomResend *request) {
    Usec now = usec_now();
    for (unsigned i = 0; i < request->count; i++) {
        const MultiroomPiece *kept =
            piece_history_find(&relay->histories[request->is_video], request->sequences[i]);
        if (!kept || !rate_allows(&relay->resend_rate, MAX_RESENT_PER_SECOND, now))
            continue;
        MultiroomPiece piece = *kept;
        piece.is_resent = true;
        send_piece(relay, piece);
    }
}

static void send_datagram(Relay *relay, const GByteArray *datagram) {
    relay_send(relay, &(MultiroomMessage){.kind = MULTIROOM_POINTER,
                                          .pointer = {datagram->data, datagram->len}});
}

void relay_send_cursor(Relay *relay, const SourceCursor *cursor, const MultiroomReport *report) {
    Usec now = usec_now();
    g_autoptr(GByteArray) datagram = g_byte_array_new();
    OutgoingCursor outgoing = {.sequence = relay->cursor_sequence,
                               .id = (uint16_t)cursor->shapes,
                               .x = cursor->x,
                               .y = cursor->y};
    if (cursor->png)
        outgoing.png = g_bytes_get_data(cursor->png, &outgoing.size);
    uint32_t shape = outgoing.id + 1U;
    if ((report ? report->shape : relay->shape) != shape && now >= relay->next_shape) {
        for (size_t at = 0; at == 0 || at < outgoing.size; at += MULTIROOM_MAX_PIECE) {
            cursor_write_shape(&outgoing, at, MULTIROOM_MAX_PIECE, datagram);
            send_datagram(relay, datagram);
        }
        relay->shape = shape;
        relay->next_shape = now + SHAPE_INTERVAL + (Usec)outgoing.size;
    }
    if (report || rate_allows(&relay->position_rate, MAX_POSITIONS_PER_SECOND, now)) {
        cursor_write_position(&outgoing, datagram);
        send_datagram(relay, datagram);
    }
    relay->cursor_sequence = outgoing.sequence;
}
