/* The little of the byte streams of H.264 (annex B, 7.4.1.2.3) and H.265 (7.4.2.4.4) that is needed
 * to find where a picture starts. */
#include "lib/media/nal.h"

#include <string.h>

#define START_CODE_SIZE 3
#define H264_SPS 7
#define SEI_RECOVERY_POINT 6
#define TYPE(number) (UINT64_C(1) << (number))
#define TYPES(first, last) (TYPE((last) + 1) - TYPE(first))

/* Sets of NAL unit types. A preamble comes before a picture's first slice. */
static const struct {
    unsigned header_size, type_shift, type_mask;
    uint64_t slices, idrs, preambles, sei, trailers;
} syntaxes[WFD_VIDEO_CODECS] = {
    [WFD_H264] = {1, 0, 0x1f, TYPE(1) | TYPE(5), TYPE(5), TYPES(6, 9) | TYPE(14), TYPE(6),
                  TYPES(10, 12)},
    [WFD_H265] = {2, 1, 0x3f, TYPES(0, 9) | TYPES(16, 21), TYPES(16, 21), TYPES(32, 35) | TYPE(39),
                  TYPE(39), TYPES(36, 38) | TYPE(40)},
};

static uint64_t type_of(WfdVideoCodec codec, const uint8_t *header) {
    return TYPE(header[0] >> syntaxes[codec].type_shift & syntaxes[codec].type_mask);
}

NalOpening nal_opening(WfdVideoCodec codec, const uint8_t *data, size_t size) {
    size_t zeros = 0;
    while (zeros < size && data[zeros] == 0)
        zeros++;
    if (zeros < size && (zeros < 2 || data[zeros] != 1))
        return NAL_SAME_PICTURE;
    if (zeros + 1 < size && type_of(codec, data + zeros + 1) & syntaxes[codec].trailers)
        return NAL_NO_PICTURE;
    size_t body = zeros + 1 + syntaxes[codec].header_size;
    if (body >= size)
        return size >= NAL_OPENING_SIZE ? NAL_SAME_PICTURE : NAL_UNDECIDED;

    uint64_t type = type_of(codec, data + zeros + 1);
    /* In both, the header of a picture's first slice opens with a 1. */
    bool first_slice = type & syntaxes[codec].slices && data[body] & 0x80;
    return first_slice || type & syntaxes[codec].preambles ? NAL_NEW_PICTURE : NAL_SAME_PICTURE;
}

void nal_summarize(WfdVideoCodec codec, NalSummary *summary, const uint8_t *data, size_t size) {
    size_t body = START_CODE_SIZE + syntaxes[codec].header_size;
    for (; !summary->has_slice && summary->scanned + body < size; summary->scanned++) {
        const uint8_t *at = data + summary->scanned;
        if (at[0] != 0 || at[1] != 0 || at[2] != 1)
            continue;
        uint64_t type = type_of(codec, at + START_CODE_SIZE);
        summary->has_slice = type & syntaxes[codec].slices;
        if (type & syntaxes[codec].idrs ||
            (type & syntaxes[codec].sei && at[body] == SEI_RECOVERY_POINT))
            summary->is_idr = true;
    }
}

unsigned nal_count_slices_after_sps(const uint8_t *data, size_t size) {
    const uint8_t *end = data + size;
    bool has_sps = false;
    unsigned slices = 0;
    for (const uint8_t *at = data;
         (at = memmem(at, (size_t)(end - at), "\0\0\1", START_CODE_SIZE));) {
        at += START_CODE_SIZE;
        uint64_t type = at < end ? type_of(WFD_H264, at) : 0;
        has_sps |= type == TYPE(H264_SPS);
        slices += has_sps && type & syntaxes[WFD_H264].idrs;
    }
    return slices;
}
