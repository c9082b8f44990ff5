/* All that a leader sends to one follower: pieces, the same again on request, and the pointer. */
#pragma once

#include "base/rate.h"
#include "lib/media/cursor.h"
#include "lib/multiroom/piece-history.h"
#include "player/multiroom/srtp.h"

/* Fill in the first three, and leave the rest zero. */
typedef struct {
    SrtpStream *srtp; /* owned */
    int socket;
    Address address;

    uint16_t numbers[2]; /* of the next unit of sound, and of picture */
    PieceHistory histories[2];
    Rate resend_rate, position_rate;
    uint16_t cursor_sequence;
    uint32_t shape; /* that was sent last, counted as in a report */
    Usec next_shape;
} Relay;

void relay_deinit(Relay *relay);
/* Frees what is kept of a cast. */
void relay_forget(Relay *relay);
void relay_send(Relay *relay, const MultiroomMessage *message);
/* `piece` has what all of the unit's pieces share. */
void relay_send_unit(Relay *relay, MultiroomPiece piece, GBytes *unit);
void relay_resend(Relay *relay, const MultiroomResend *request);
/* Sends the position, and the shape if that has changed. With a report, which may be NULL, it also
 * sends a shape that has not arrived. */
void relay_send_cursor(Relay *relay, const SourceCursor *cursor, const MultiroomReport *report);
