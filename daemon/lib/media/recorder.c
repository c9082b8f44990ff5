/* Only a whole frame shows that it is a key frame, so until then its packets are held. */
#include "lib/media/recorder.h"

#include <string.h>

#define MAX_HELD ((size_t)16 << 20)

void tap_set(Tap *tap, GByteArray *copy) {
    g_clear_pointer(&tap->frame, g_byte_array_unref);
    tap->copy = copy;
    tap->frame = copy ? g_byte_array_new() : NULL;
}

void tap_note_table(Tap *tap, bool is_pmt, const uint8_t *packet) {
    memcpy(tap->tables[is_pmt], packet, TS_PACKET_SIZE);
}

void tap_note_frame(Tap *tap, bool is_key) {
    if (tap->frame && is_key) {
        g_byte_array_append(tap->copy, (const uint8_t *)tap->tables, sizeof tap->tables);
        g_byte_array_append(tap->copy, tap->frame->data, tap->frame->len);
        g_clear_pointer(&tap->frame, g_byte_array_unref);
    } else if (tap->frame) {
        g_byte_array_set_size(tap->frame, 0);
    }
}

void tap_add(Tap *tap, const uint8_t *packet, bool frame_is_open) {
    if (tap->frame && (!frame_is_open || tap->frame->len > MAX_HELD))
        g_byte_array_set_size(tap->frame, 0);
    else if (tap->copy)
        g_byte_array_append(tap->frame ? tap->frame : tap->copy, packet, TS_PACKET_SIZE);
}
