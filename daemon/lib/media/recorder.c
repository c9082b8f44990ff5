/* Only a whole frame shows that it is an IDR, so until then its packets are held. */
#include "lib/media/recorder.h"

#include <string.h>

#define MAX_HELD ((size_t)16 << 20)

void recorder_set(Recorder *recorder, GByteArray *copy) {
    g_clear_pointer(&recorder->frame, g_byte_array_unref);
    recorder->copy = copy;
    recorder->frame = copy ? g_byte_array_new() : NULL;
}

void recorder_note_table(Recorder *recorder, bool is_pmt, const uint8_t *packet) {
    memcpy(recorder->tables[is_pmt], packet, TS_PACKET_SIZE);
}

void recorder_note_frame(Recorder *recorder, bool is_idr) {
    if (recorder->frame && is_idr) {
        g_byte_array_append(recorder->copy, (const uint8_t *)recorder->tables,
                            sizeof recorder->tables);
        g_byte_array_append(recorder->copy, recorder->frame->data, recorder->frame->len);
        g_clear_pointer(&recorder->frame, g_byte_array_unref);
    } else if (recorder->frame) {
        g_byte_array_set_size(recorder->frame, 0);
    }
}

void recorder_add(Recorder *recorder, const uint8_t *packet, bool frame_is_open) {
    if (recorder->frame && (!frame_is_open || recorder->frame->len > MAX_HELD))
        g_byte_array_set_size(recorder->frame, 0);
    else if (recorder->copy)
        g_byte_array_append(recorder->frame ? recorder->frame : recorder->copy, packet,
                            TS_PACKET_SIZE);
}
