/* Packets for a small panel, in the style of MDDI. docs/panel.md has their layout. */

#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#define MDDI_MAX_SIDE 2048
#define MDDI_MAX_PIXEL_BYTES 2046
#define MDDI_HEADER_SIZE 18
#define MDDI_UNIQUE_WORD 0x005a
#define MDDI_EMPTY_SIZE 6
#define MDDI_MAX_FILLER 128
#define MDDI_GRANT_SIZE 14
#define MDDI_WINDOWLESS_HEAD 14
#define MDDI_MAX_SLOT 256

#define MDDI_BOTH_EYES 0x0003
#define MDDI_VERTICAL_SYNC 0x4000
#define MDDI_LAST 0x8000
#define MDDI_ASKS_CAPABILITY 0x01
#define MDDI_ASKS_FRAMING 0x0c

typedef enum {
    MDDI_FILLER = 0,
    MDDI_FLEXIBLE = 17,
    MDDI_WINDOWLESS = 22,
    MDDI_CAPABILITY = 66,
    MDDI_STATUS = 70,
    MDDI_TOUCH = 76,
    MDDI_GRANT = 84, /* the reverse link's encapsulation packet */
    MDDI_HEADER = 0x3bff,
} MddiType;

typedef enum {
    MDDI_RGB16 = 0x5565,
    MDDI_RGB = 0x5888,
    MDDI_GRAY8 = 0x1008,
} MddiFormat;

/* As numbered in the header. */
typedef enum {
    MDDI_SUB_FRAMES_FIXED,
    MDDI_SUB_FRAMES_FLEXIBLE,
    MDDI_SUB_FRAMES_UNLIMITED,
} MddiSubFrames;

/* Of a flexible packet, in order; each has that bit in its mask. */
typedef enum {
    MDDI_FIELD_FORMAT,
    MDDI_FIELD_ATTRIBUTES,
    MDDI_FIELD_LEFT,
    MDDI_FIELD_TOP,
    MDDI_FIELD_RIGHT,
    MDDI_FIELD_BOTTOM,
    MDDI_FIELD_X,
    MDDI_FIELD_Y,
    MDDI_FIELD_COUNT,
    MDDI_FIELDS,
} MddiField;

/* Rows follow each other without padding. */
typedef struct {
    MddiFormat format;
    unsigned width, height;
    uint8_t *pixels;
} MddiPicture;

/* 0 for a format that is not known. */
unsigned mddi_pixel_size(unsigned format);
/* Makes it black. Clear it with g_free of its pixels. */
void mddi_picture_reset(MddiPicture *picture, MddiFormat format, unsigned width, unsigned height);
uint16_t mddi_crc(const uint8_t *bytes, size_t size);

static inline uint16_t mddi_read16(const uint8_t *at) {
    return (uint16_t)(at[0] | at[1] << 8);
}

/* Whether the last two of so many bytes are the checksum of the rest. */
static inline bool mddi_crc_matches(const uint8_t *bytes, size_t size) {
    return mddi_crc(bytes, size - 2) == mddi_read16(bytes + size - 2);
}

/* Appends a packet of 16-bit fields, whose length also counts the `trailing` bytes to come. */
void mddi_put_packet(GByteArray *bytes, MddiType type, const uint16_t *fields, size_t count,
                     size_t trailing);
/* Appends bytes and their checksum. */
void mddi_put_pixels(GByteArray *bytes, const uint8_t *pixels, size_t size);

/* What a panel sends in a slot of the reverse link. */
typedef struct {
    MddiType type;
    uint16_t fields[4]; /* width, height, format, fingers; or nothing; or finger, down, x, y */
} MddiReport;

/* Moves as many reports from the front of the array as fit into one slot of that size. */
void mddi_slot_write(GByteArray *bytes, GArray *reports, size_t limit);
/* Moves every whole slot's reports to the array. Garbage is skipped. */
void mddi_slots_read(GByteArray *unread, GArray *reports);
