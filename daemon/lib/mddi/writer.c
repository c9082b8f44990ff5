#include "lib/mddi/writer.h"

#include <string.h>

#define MAX_OVERHEAD 30

typedef struct {
    unsigned left, top, right, bottom; /* all inside it */
} Window;

void mddi_writer_clear(MddiWriter *writer) {
    g_clear_pointer(&writer->shown.pixels, g_free);
    *writer = (MddiWriter){.sub_frames = writer->sub_frames,
                           .sub_frame_size = writer->sub_frame_size,
                           .threshold = writer->threshold,
                           .refresh_interval = writer->refresh_interval};
}

/* A reader may begin here, so the next packet has every field. */
static void put_header(MddiWriter *writer, GByteArray *bytes) {
    bool is_unlimited = writer->sub_frames == MDDI_SUB_FRAMES_UNLIMITED;
    unsigned size = is_unlimited ? 0 : writer->sub_frame_size;
    const uint16_t fields[] = {MDDI_UNIQUE_WORD,
                               writer->sub_frames,
                               (uint16_t)size,
                               (uint16_t)(size >> 16),
                               (uint16_t)writer->shown.width,
                               (uint16_t)writer->shown.height};
    mddi_put_packet(bytes, MDDI_HEADER, fields, G_N_ELEMENTS(fields), 0);
    writer->room = is_unlimited ? INT64_MAX : writer->room + size - MDDI_HEADER_SIZE;
    writer->fields_are_known = false;
}

/* Filler is the one packet whose length may be odd. */
static void fill_sub_frame(MddiWriter *writer, GByteArray *bytes) {
    while (writer->room > 0) {
        size_t size =
            (size_t)(writer->room <= MDDI_MAX_FILLER ? writer->room : MDDI_MAX_FILLER / 2);
        uint8_t filler[MDDI_MAX_FILLER] = {(uint8_t)(size - 2)};
        mddi_put_pixels(bytes, filler, size - 2);
        writer->room -= (int64_t)size;
    }
}

/* Before a packet of at most that size. A fixed sub-frame must be left with room for filler. */
static void make_room(MddiWriter *writer, size_t size, GByteArray *bytes) {
    if (writer->sub_frames == MDDI_SUB_FRAMES_FIXED &&
        (int64_t)size + MDDI_EMPTY_SIZE > writer->room)
        fill_sub_frame(writer, bytes);
    while (writer->room <= 0)
        put_header(writer, bytes);
}

static unsigned pixels_per_packet(const MddiWriter *writer) {
    unsigned size = MDDI_MAX_PIXEL_BYTES;
    if (writer->sub_frames == MDDI_SUB_FRAMES_FIXED)
        size =
            MIN(size, writer->sub_frame_size - MDDI_HEADER_SIZE - MAX_OVERHEAD - MDDI_EMPTY_SIZE);
    return size / mddi_pixel_size(writer->shown.format);
}

static void put_flexible_head(MddiWriter *writer, const uint16_t *wanted, size_t size,
                              GByteArray *bytes) {
    uint16_t fields[2 + MDDI_FIELDS] = {0};
    size_t count = 2;
    for (unsigned i = 0; i < MDDI_FIELDS; i++) {
        if (writer->fields_are_known && writer->fields[i] == wanted[i])
            continue;
        fields[1] |= 1U << i;
        fields[count++] = writer->fields[i] = wanted[i];
    }
    writer->fields_are_known = true;
    mddi_put_packet(bytes, MDDI_FLEXIBLE, fields, count, size + 2);
}

static void put_window(MddiWriter *writer, Window window, bool is_refresh, bool is_last,
                       GByteArray *bytes) {
    const MddiPicture *shown = &writer->shown;
    size_t pixel_size = mddi_pixel_size(shown->format);
    unsigned width = window.right - window.left + 1;
    unsigned total = width * (window.bottom - window.top + 1);
    for (unsigned done = 0, count; done < total; done += count) {
        uint8_t pixels[MDDI_MAX_PIXEL_BYTES];
        count = MIN(total - done, pixels_per_packet(writer));
        for (unsigned i = 0, run; i < count; i += run) {
            unsigned x = (done + i) % width;
            run = MIN(count - i, width - x);
            memcpy(pixels + i * pixel_size,
                   shown->pixels + ((size_t)(window.top + (done + i) / width) * shown->width +
                                    window.left + x) *
                                       pixel_size,
                   run * pixel_size);
        }
        size_t size = count * pixel_size;
        make_room(writer, size + MAX_OVERHEAD, bytes);
        unsigned start = bytes->len;
        uint16_t attributes = MDDI_BOTH_EYES | (is_refresh && done == 0 ? MDDI_VERTICAL_SYNC : 0) |
                              (is_last && done + count == total ? MDDI_LAST : 0);
        if (is_refresh)
            mddi_put_packet(bytes, MDDI_WINDOWLESS,
                            (const uint16_t[]){0, shown->format, attributes, (uint16_t)count}, 4,
                            size + 2);
        else
            put_flexible_head(writer,
                              (const uint16_t[]){shown->format, attributes, window.left, window.top,
                                                 window.right, window.bottom,
                                                 window.left + done % width,
                                                 window.top + done / width, count},
                              size, bytes);
        mddi_put_pixels(bytes, pixels, size);
        writer->room -= bytes->len - start;
    }
}

static bool pixels_differ(const MddiWriter *writer, const uint8_t *a, const uint8_t *b) {
    unsigned difference = 0;
    if (writer->shown.format == MDDI_RGB16) {
        int x = mddi_read16(a);
        int y = mddi_read16(b);
        difference = (unsigned)MAX(8 * MAX(ABS((x >> 11) - (y >> 11)), ABS((x & 31) - (y & 31))),
                                   4 * ABS((x >> 5 & 63) - (y >> 5 & 63)));
    } else {
        for (unsigned i = 0; i < mddi_pixel_size(writer->shown.format); i++)
            difference = MAX(difference, (unsigned)ABS(a[i] - b[i]));
    }
    return difference > writer->threshold;
}

/* Each run of changed rows becomes one window. They are compared with what was sent, so that a slow
 * change cannot pass under the threshold for ever. */
static GArray *find_changes(const MddiWriter *writer, const uint8_t *pixels, size_t stride) {
    const MddiPicture *shown = &writer->shown;
    size_t size = mddi_pixel_size(shown->format);
    GArray *windows = g_array_new(FALSE, FALSE, sizeof(Window));
    for (unsigned y = 0; y < shown->height; y++) {
        const uint8_t *row = pixels + y * stride;
        const uint8_t *old = shown->pixels + (size_t)y * shown->width * size;
        unsigned left = memcmp(row, old, shown->width * size) == 0 ? shown->width : 0;
        unsigned right = shown->width - 1;
        while (left < shown->width && !pixels_differ(writer, row + left * size, old + left * size))
            left++;
        if (left == shown->width)
            continue;
        while (!pixels_differ(writer, row + right * size, old + right * size))
            right--;
        Window *last = windows->len ? &g_array_index(windows, Window, windows->len - 1) : NULL;
        if (last && last->bottom + 1 == y)
            *last = (Window){MIN(last->left, left), last->top, MAX(last->right, right), y};
        else
            g_array_append_vals(windows, &(Window){left, y, right, y}, 1);
    }
    return windows;
}

static void remember(MddiWriter *writer, Window window, const uint8_t *pixels, size_t stride) {
    size_t size = mddi_pixel_size(writer->shown.format);
    for (size_t y = window.top; y <= window.bottom; y++)
        memcpy(writer->shown.pixels + (y * writer->shown.width + window.left) * size,
               pixels + y * stride + window.left * size, (window.right - window.left + 1) * size);
}

static void put_grant(MddiWriter *writer, GByteArray *bytes) {
    make_room(writer, MDDI_GRANT_SIZE, bytes);
    const uint16_t fields[] = {
        0, MDDI_ASKS_FRAMING | (writer->knows_panel ? 0 : MDDI_ASKS_CAPABILITY), 0, MDDI_MAX_SLOT};
    mddi_put_packet(bytes, MDDI_GRANT, fields, G_N_ELEMENTS(fields), 0);
    writer->room -= MDDI_GRANT_SIZE;
}

void mddi_writer_add(MddiWriter *writer, const MddiPicture *picture, size_t stride,
                     GByteArray *bytes) {
    MddiPicture *shown = &writer->shown;
    bool is_new = !shown->pixels || shown->format != picture->format ||
                  shown->width != picture->width || shown->height != picture->height;
    if (is_new)
        mddi_picture_reset(shown, picture->format, picture->width, picture->height);
    bool refreshes =
        is_new || writer->needs_refresh || ++writer->since_refresh == writer->refresh_interval;
    if (refreshes) {
        /* A reader that has just begun learns the size here. Its sub-frame starts the count
         * anew. */
        if (writer->sub_frames == MDDI_SUB_FRAMES_FIXED)
            fill_sub_frame(writer, bytes);
        writer->room = writer->since_refresh = 0;
        writer->needs_refresh = false;
    }
    put_grant(writer, bytes);

    g_autoptr(GArray) windows =
        refreshes ? g_array_append_vals(g_array_new(FALSE, FALSE, sizeof(Window)),
                                        &(Window){0, 0, shown->width - 1, shown->height - 1}, 1)
                  : find_changes(writer, picture->pixels, stride);
    /* Every picture ends with a last packet, so one without a change sends a pixel. */
    if (windows->len == 0)
        g_array_append_vals(windows, &(Window){0}, 1);
    for (unsigned i = 0; i < windows->len; i++) {
        remember(writer, g_array_index(windows, Window, i), picture->pixels, stride);
        put_window(writer, g_array_index(windows, Window, i), refreshes, i + 1 == windows->len,
                   bytes);
    }
}
