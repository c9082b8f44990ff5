/* The hardware cursor channel (MS-WDHCE): where the source's pointer is, and its shape as PNG. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/rtsp/offer.h"

/* Twice what the largest shape takes without compression. */
#define CURSOR_MAX_BYTES (512 << 10)

#define CURSOR_POSITION_SIZE 7
#define CURSOR_SHAPE_HEADER_SIZE 18
#define CURSOR_CONTINUATION_HEADER_SIZE 13

typedef enum {
    CURSOR_POSITION = 1,
    CURSOR_SHAPE = 2,
    CURSOR_CONTINUATION = 3,
} CursorMessage;

typedef enum {
    CURSOR_IMAGE_HIDDEN = 1,
    CURSOR_IMAGE_ALPHA = 3,
} CursorImage;

/* Zero is the initial state. */
typedef struct {
    int x, y;        /* of the shape's top left corner, in the picture's pixels */
    GBytes *png;     /* of no more than the largest side; NULL while the pointer is hidden */
    unsigned shapes; /* counts the changes of that */

    bool has_position, has_id;
    uint16_t sequence; /* of the position */
    /* The newest shape, until it is whole. */
    uint16_t id;
    uint8_t *bytes, *arrived;
    size_t size, missing;
    CursorImage image; /* 0 until its first piece has come */
} SourceCursor;

void source_cursor_clear(SourceCursor *cursor);
/* Returns false if the datagram is malformed or past a limit, and then ignores it. */
bool source_cursor_add(SourceCursor *cursor, const uint8_t *datagram, size_t size);

/* The sender's side. */
typedef struct {
    uint16_t sequence; /* of the next datagram */
    uint16_t id;       /* of the shape */
    int x, y;
    const uint8_t *png;
    size_t size; /* 0 while the pointer is hidden */
} OutgoingCursor;

/* Each replaces the datagram's contents. The second writes so many bytes of the shape at most. */
void cursor_write_position(OutgoingCursor *cursor, GByteArray *datagram);
void cursor_write_shape(OutgoingCursor *cursor, size_t offset, size_t count, GByteArray *datagram);
