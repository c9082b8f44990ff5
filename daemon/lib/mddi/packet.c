/* What both ends share, and the reverse link. */

#include "lib/mddi/packet.h"

#define SYNC_PATTERN 0x053f
#define SLOT_HEAD 4
#define REPORT_SIZE 14

unsigned mddi_pixel_size(unsigned format) {
    return format == MDDI_RGB ? 3 : format == MDDI_RGB16 ? 2 : format == MDDI_GRAY8 ? 1 : 0;
}

void mddi_picture_reset(MddiPicture *picture, MddiFormat format, unsigned width, unsigned height) {
    g_free(picture->pixels);
    *picture = (MddiPicture){format, width, height,
                             g_malloc0((size_t)width * height * mddi_pixel_size(format))};
}

static uint16_t crc_table[256];

static void *make_crc_table(void *unused) {
    for (unsigned byte = 0; byte < 256; byte++) {
        unsigned crc = byte;
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0xa001 : 0);
        crc_table[byte] = (uint16_t)crc;
    }
    return NULL;
}

uint16_t mddi_crc(const uint8_t *bytes, size_t size) {
    static GOnce once = G_ONCE_INIT;
    g_once(&once, make_crc_table, NULL);
    uint16_t crc = 0x8000;
    for (size_t i = 0; i < size; i++)
        crc = crc >> 8 ^ crc_table[(crc ^ bytes[i]) & 0xff];
    return crc;
}

static void put16(GByteArray *bytes, size_t value) {
    g_byte_array_append(bytes, (const uint8_t[]){(uint8_t)value, (uint8_t)(value >> 8)}, 2);
}

void mddi_put_packet(GByteArray *bytes, MddiType type, const uint16_t *fields, size_t count,
                     size_t trailing) {
    unsigned start = bytes->len;
    put16(bytes, 4 + 2 * count + trailing);
    put16(bytes, type);
    for (size_t i = 0; i < count; i++)
        put16(bytes, fields[i]);
    put16(bytes, mddi_crc(bytes->data + start, bytes->len - start));
}

void mddi_put_pixels(GByteArray *bytes, const uint8_t *pixels, size_t size) {
    g_byte_array_append(bytes, pixels, (unsigned)size);
    put16(bytes, mddi_crc(pixels, size));
}

void mddi_slot_write(GByteArray *bytes, GArray *reports, size_t limit) {
    unsigned count = MIN(reports->len, (unsigned)MIN(limit, MDDI_MAX_SLOT) / REPORT_SIZE);
    put16(bytes, SYNC_PATTERN);
    put16(bytes, (size_t)count * REPORT_SIZE);
    for (unsigned i = 0; i < count; i++) {
        const MddiReport *report = &g_array_index(reports, MddiReport, i);
        mddi_put_packet(bytes, report->type, report->fields, G_N_ELEMENTS(report->fields), 0);
    }
    g_array_remove_range(reports, 0, count);
}

/* Returns how many bytes were whole packets. A length of zero ends the slot, as any damage does. */
static size_t read_slot(const uint8_t *slot, size_t size, GArray *reports) {
    size_t at = 0;
    while (size - at >= MDDI_EMPTY_SIZE) {
        size_t length = 2U + mddi_read16(slot + at);
        if (length < MDDI_EMPTY_SIZE || length > size - at || !mddi_crc_matches(slot + at, length))
            break;
        MddiReport report = {.type = mddi_read16(slot + at + 2)};
        for (size_t i = 0;
             i < G_N_ELEMENTS(report.fields) && MDDI_EMPTY_SIZE + 2 * (i + 1) <= length; i++)
            report.fields[i] = mddi_read16(slot + at + 4 + 2 * i);
        g_array_append_val(reports, report);
        at += length;
    }
    return at;
}

void mddi_slots_read(GByteArray *unread, GArray *reports) {
    size_t at = 0;
    while (unread->len - at >= SLOT_HEAD) {
        size_t size = mddi_read16(unread->data + at + 2);
        if (mddi_read16(unread->data + at) != SYNC_PATTERN || size > MDDI_MAX_SLOT)
            at++;
        else if (unread->len - at - SLOT_HEAD >= size)
            at += SLOT_HEAD + read_slot(unread->data + at + SLOT_HEAD, size, reports);
        else
            break;
    }
    g_byte_array_remove_range(unread, 0, (unsigned)at);
}
