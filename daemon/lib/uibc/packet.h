/* Writes and parses UIBC (user input back channel) packets, generic and HIDC. A "stamp" is the
 * optional timestamp of the header: the low 16 bits of the RTP time of the picture on the
 * screen. */
#pragma once

#include <glib.h>

#include "lib/uibc/capability.h"

#define UIBC_HEADER_SIZE 4
#define UIBC_MAX_POINTERS 10
#define UIBC_MAX_SCROLL 8191
#define UIBC_MAX_ZOOM 64
/* Zoom factors and angles count in these parts. */
#define UIBC_FRACTION 256
/* A generic key code has one byte for its character, which we take to be Latin-1. */
#define UIBC_LAST_CHARACTER 0xff
#define UIBC_NO_STAMP (-1)

typedef enum {
    UIBC_DOWN,
    UIBC_UP,
    UIBC_MOVE,
    UIBC_KEY_DOWN,
    UIBC_KEY_UP,
    UIBC_ZOOM,
    UIBC_SCROLL_VERTICAL,
    UIBC_SCROLL_HORIZONTAL,
    UIBC_ROTATE,
    UIBC_GENERIC_TYPES,
} UibcGenericType;

typedef struct {
    uint8_t id;
    uint16_t x, y;
} UibcPointer;

typedef struct {
    UibcCategory category;
    uint8_t type; /* a UibcGenericType or a UibcDevice; one that was read may be neither */
    union {
        struct {
            unsigned count;
            UibcPointer pointers[UIBC_MAX_POINTERS];
        } touch;
        struct {
            uint16_t first, second;
        } key;
        struct {
            uint16_t x, y, factor;
        } zoom;
        struct {
            bool in_notches;
            int amount; /* positive is down, or to the right */
        } scroll;
        int16_t rotation; /* anticlockwise */
        struct {
            uint8_t path;
            bool is_descriptor;
            uint16_t size;
            const uint8_t *data;
        } hid;
    };
} UibcMessage;

/* Appends packets to `bytes`, which its user owns and empties. */
typedef struct {
    GByteArray *bytes;
    bool batches; /* a message joins the last packet, if that is of its category and stamp */
    int stamp;    /* for the messages to come, or UIBC_NO_STAMP */

    size_t packet_start, packet_end; /* of the last packet, without its padding */
    int packet_stamp;
} UibcWriter;

void uibc_writer_add(UibcWriter *writer, const UibcMessage *message);
/* The bytes so far may now be taken: no message will join them. */
void uibc_writer_finish(UibcWriter *writer);

/* The size of the packet that opens with this header. A wrong one fails uibc_packet_parse. */
size_t uibc_packet_size(const uint8_t header[UIBC_HEADER_SIZE]);
/* Appends one whole packet's UibcMessages, which point into it. An unknown category has none. */
bool uibc_packet_parse(const uint8_t *packet, size_t size, int *stamp, GArray *messages,
                       GError **error);
