#include "player/speed/clip.h"

#include <string.h>

#define FRAMES 12
#define DELIMITER_SIZE 5

/* The build gives the assembler this folder to look in. */
#define EMBED(name, file) \
    __asm__(".pushsection .rodata\n" #name ":\n.incbin \"" file "\"\n" #name \
            "_end:\n.popsection"); \
    extern __attribute__((visibility("hidden"))) const char(name)[], name##_end[]

EMBED(clip_h264, "clip.h264");
EMBED(clip_h265, "clip.h265");

/* Each access unit opens with a delimiter. */
static const struct {
    const char *start, *end, *delimiter;
} clips[WFD_VIDEO_CODECS] = {
    [WFD_H264] = {clip_h264, clip_h264_end, "\0\0\0\1\x09"},
    [WFD_H265] = {clip_h265, clip_h265_end, "\0\0\0\1\x46"},
};

static const char *find_next(WfdVideoCodec codec, const char *unit) {
    const char *next = memmem(unit + 1, (size_t)(clips[codec].end - unit - 1),
                              clips[codec].delimiter, DELIMITER_SIZE);
    return next ? next : clips[codec].end;
}

GstBuffer *clip_frame(WfdVideoCodec codec, unsigned number) {
    const char *unit = clips[codec].start;
    for (unsigned i = 0; i < number % FRAMES; i++)
        unit = find_next(codec, unit);
    GstBuffer *frame = gst_buffer_new_memdup(unit, (size_t)(find_next(codec, unit) - unit));
    if (number % FRAMES)
        GST_BUFFER_FLAG_SET(frame, GST_BUFFER_FLAG_DELTA_UNIT);
    return frame;
}
