/* Only a whole frame shows that it is an IDR, so until then its packets are held. */
#include "lib/media/recorder.h"

#include <string.h>

#define MAX_HELD ((size_t)16 << 20)

void recorder_continue(Recorder *recorder, GByteArray *copy) {
    g_clear_pointer(&recorder->frame, g_byte_array_unref);
    recorder->copy = copy;
    recorder->extent = (CopyExtent){0};
}

void recorder_set(Recorder *recorder, GByteArray *copy, bool frame_is_open) {
    recorder_continue(recorder, copy);
    recorder->frame = copy ? g_byte_array_new() : NULL;
    recorder->lacks_start = frame_is_open;
}

bool recorder_awaits_idr(const Recorder *recorder) {
    return recorder->frame != NULL;
}

void recorder_note_table(Recorder *recorder, bool is_pmt, const uint8_t *packet) {
    memcpy(recorder->tables[is_pmt], packet, TS_PACKET_SIZE);
}

static void forget_frame(Recorder *recorder, bool goes_on) {
    g_byte_array_set_size(recorder->frame, 0);
    recorder->lacks_start = goes_on;
}

void recorder_note_frame(Recorder *recorder, bool is_idr) {
    if (recorder->frame && is_idr && !recorder->lacks_start) {
        g_byte_array_append(recorder->copy, (const uint8_t *)recorder->tables,
                            sizeof recorder->tables);
        g_byte_array_append(recorder->copy, recorder->frame->data, recorder->frame->len);
        g_clear_pointer(&recorder->frame, g_byte_array_unref);
    } else if (recorder->frame) {
        forget_frame(recorder, false);
    }
}

void recorder_add(Recorder *recorder, const uint8_t *packet, bool frame_is_open) {
    if (recorder->frame && (!frame_is_open || recorder->frame->len > MAX_HELD))
        forget_frame(recorder, frame_is_open);
    else if (recorder->copy)
        g_byte_array_append(recorder->frame ? recorder->frame : recorder->copy, packet,
                            TS_PACKET_SIZE);
}

void recorder_note_datagram(Recorder *recorder, const RtpPacket *packet) {
    CopyExtent *extent = &recorder->extent;
    if (!recorder->copy)
        return;
    /* Until the IDR, the copy is empty and begins wherever the stream is. */
    if (extent->packets == 0 || recorder->frame) {
        *extent = (CopyExtent){.first_sequence = packet->sequence, .first_time = packet->time};
    } else if (packet->ssrc == recorder->ssrc && packet->sequence != extent->next_sequence) {
        extent->lost += (uint16_t)(packet->sequence - extent->next_sequence);
        extent->lost_time += (uint32_t)MAX((int32_t)(packet->time - extent->last_time), 0);
    }
    extent->packets++;
    extent->next_sequence = (uint16_t)(packet->sequence + 1);
    extent->last_time = packet->time;
    recorder->ssrc = packet->ssrc;
}
