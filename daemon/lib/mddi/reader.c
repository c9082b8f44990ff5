/* A length is used only once its CRC has been checked, so that garbage cannot make the reader skip
 * the valid packets after it. */

#include "lib/mddi/reader.h"

#include <string.h>

#define FLEXIBLE_START 8
#define ALL_FIELDS ((1U << MDDI_FIELDS) - 1)

void mddi_reader_init(MddiReader *reader, const MddiCallbacks *callbacks, void *data) {
    *reader = (MddiReader){.callbacks = callbacks,
                           .data = data,
                           .unread = g_byte_array_new(),
                           .position = SIZE_MAX,
                           .is_damaged = true};
}

void mddi_reader_deinit(MddiReader *reader) {
    g_byte_array_unref(reader->unread);
    g_free(reader->picture.pixels);
}

/* The size of the packet's head, including its first CRC, or 0 if no packet can start here. */
static size_t head_size(const uint8_t *packet) {
    size_t size = 2U + mddi_read16(packet);
    size_t head = 0;
    switch (mddi_read16(packet + 2)) {
    case MDDI_FILLER:
        return size >= MDDI_EMPTY_SIZE && size <= MDDI_MAX_FILLER ? size : 0;
    case MDDI_HEADER:
        return size == MDDI_HEADER_SIZE ? size : 0;
    case MDDI_GRANT:
        return size == MDDI_GRANT_SIZE ? size : 0;
    case MDDI_WINDOWLESS:
        head = MDDI_WINDOWLESS_HEAD;
        break;
    case MDDI_FLEXIBLE:
        head = FLEXIBLE_START + 2 +
               2U * (unsigned)__builtin_popcount(mddi_read16(packet + FLEXIBLE_START - 2) &
                                                 ALL_FIELDS);
        break;
    default:
        return 0;
    }
    return size >= head + 2 && size <= head + 2 + MDDI_MAX_PIXEL_BYTES ? head : 0;
}

static void on_header(MddiReader *reader, const uint8_t *packet) {
    unsigned width = mddi_read16(packet + 12);
    unsigned height = mddi_read16(packet + 14);
    bool is_good = mddi_read16(packet + 4) == MDDI_UNIQUE_WORD && width <= MDDI_MAX_SIDE &&
                   height <= MDDI_MAX_SIDE;
    reader->width = is_good ? width : 0;
    reader->height = is_good ? height : 0;
    memset(reader->fields, 0, sizeof reader->fields);
    reader->fields_are_known = true;
}

static bool fits_format(const MddiReader *reader, unsigned format, size_t count, size_t size) {
    return reader->picture.pixels && format == reader->picture.format &&
           size == count * mddi_pixel_size(format);
}

/* Both take NULL for pixels that are damaged, and return whether the packet made sense. */
static bool on_windowless(MddiReader *reader, const uint8_t *packet, const uint8_t *pixels,
                          size_t size) {
    MddiPicture *picture = &reader->picture;
    unsigned format = mddi_read16(packet + 6);
    size_t count = mddi_read16(packet + 10);
    if (mddi_read16(packet + 8) & MDDI_VERTICAL_SYNC && mddi_pixel_size(format) && reader->width &&
        reader->height) {
        if (picture->format != format || picture->width != reader->width ||
            picture->height != reader->height)
            mddi_picture_reset(picture, format, reader->width, reader->height);
        reader->position = 0;
        reader->is_damaged = false;
    }
    size_t total = (size_t)picture->width * picture->height;
    if (!fits_format(reader, format, count, size) || reader->position > total ||
        count > total - reader->position)
        return false;
    if (pixels)
        memcpy(picture->pixels + reader->position * mddi_pixel_size(format), pixels, size);
    reader->position += count;
    return true;
}

static bool on_flexible(MddiReader *reader, const uint8_t *packet, const uint8_t *pixels,
                        size_t size) {
    const MddiPicture *picture = &reader->picture;
    const uint16_t *fields = reader->fields;
    unsigned mask = mddi_read16(packet + FLEXIBLE_START - 2) & ALL_FIELDS;
    const uint8_t *at = packet + FLEXIBLE_START - 2;
    for (unsigned i = 0; i < MDDI_FIELDS; i++)
        if (mask & 1U << i)
            reader->fields[i] = mddi_read16(at += 2);
    reader->fields_are_known |= mask == ALL_FIELDS;

    size_t x = fields[MDDI_FIELD_X];
    size_t y = fields[MDDI_FIELD_Y];
    size_t right = fields[MDDI_FIELD_RIGHT];
    if (!reader->fields_are_known ||
        !fits_format(reader, fields[MDDI_FIELD_FORMAT], fields[MDDI_FIELD_COUNT], size) ||
        right >= picture->width || fields[MDDI_FIELD_BOTTOM] >= picture->height ||
        x < fields[MDDI_FIELD_LEFT] || x > right || y < fields[MDDI_FIELD_TOP])
        return false;
    size_t pixel_size = mddi_pixel_size(picture->format);
    for (size_t run; pixels && size > 0;
         pixels += run, size -= run, x = fields[MDDI_FIELD_LEFT], y++) {
        if (y > fields[MDDI_FIELD_BOTTOM])
            return false;
        run = MIN(size, (right + 1 - x) * pixel_size);
        memcpy(picture->pixels + (y * picture->width + x) * pixel_size, pixels, run);
    }
    return true;
}

/* Returns how many bytes it has consumed. */
static size_t on_video(MddiReader *reader, const uint8_t *packet, size_t head, size_t size) {
    bool is_windowless = mddi_read16(packet + 2) == MDDI_WINDOWLESS;
    const uint8_t *pixels = mddi_crc_matches(packet + head, size - head) ? packet + head : NULL;
    bool makes_sense =
        (is_windowless ? on_windowless : on_flexible)(reader, packet, pixels, size - head - 2);
    reader->is_damaged |= !makes_sense || !pixels;
    reader->pixel_errors += !pixels;
    unsigned attributes =
        is_windowless ? mddi_read16(packet + 8) : reader->fields[MDDI_FIELD_ATTRIBUTES];
    if (makes_sense && attributes & MDDI_LAST)
        reader->callbacks->picture(reader->data, &reader->picture);
    /* The packet may have been cut short, with another beginning inside it. */
    reader->expected_skip = pixels ? 0 : size - head;
    return pixels ? size : head;
}

static size_t on_packet(MddiReader *reader, const uint8_t *packet, size_t head, size_t size) {
    if (reader->skipped != reader->expected_skip) {
        reader->header_errors++;
        reader->is_damaged = true;
        reader->fields_are_known = false;
        reader->position = SIZE_MAX;
    }
    reader->skipped = reader->expected_skip = 0;
    MddiType type = mddi_read16(packet + 2);
    if (type == MDDI_HEADER)
        on_header(reader, packet);
    else if (type == MDDI_GRANT)
        reader->callbacks->grant(reader->data, mddi_read16(packet + 10),
                                 packet[6] & MDDI_ASKS_CAPABILITY);
    return head < size ? on_video(reader, packet, head, size) : size;
}

void mddi_reader_add(MddiReader *reader, const uint8_t *bytes, size_t count) {
    GByteArray *unread = g_byte_array_append(reader->unread, bytes, (unsigned)count);
    size_t at = 0;
    while (unread->len - at >= FLEXIBLE_START) {
        const uint8_t *packet = unread->data + at;
        size_t head = head_size(packet);
        size_t size = 2U + mddi_read16(packet);
        if (head > unread->len - at)
            break;
        if (head == 0 || !mddi_crc_matches(packet, head)) {
            at++;
            reader->skipped++;
        } else if (size <= unread->len - at) {
            at += on_packet(reader, packet, head, size);
        } else {
            break;
        }
    }
    g_byte_array_remove_range(unread, 0, (unsigned)at);
}
