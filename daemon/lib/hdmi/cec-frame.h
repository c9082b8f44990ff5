/* One HDMI CEC message: addresses, opcode and operands. */
#pragma once

#include <glib.h>
#include <stdint.h>
#include <string.h>

#define CEC_FRAME_SIZE 16
#define CEC_TV 0
#define CEC_AMPLIFIER 5
#define CEC_EVERYONE 15
/* The line carries about ten messages a second. */
#define CEC_MAX_UNSENT 64

typedef struct {
    unsigned size;
    uint8_t bytes[CEC_FRAME_SIZE];
} CecFrame;

static inline unsigned cec_frame_sender(const CecFrame *frame) {
    return frame->bytes[0] >> 4;
}

/* Appends one to an array of them, unless too many wait. */
static inline void cec_frames_add(GArray *frames, unsigned from, unsigned to, const uint8_t *body,
                                  unsigned size) {
    CecFrame frame = {1 + size, {(uint8_t)(from << 4 | to)}};
    memcpy(frame.bytes + 1, body, size);
    if (frames->len < CEC_MAX_UNSENT)
        g_array_append_val(frames, frame);
}
