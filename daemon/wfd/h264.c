/* The little of H.264's byte stream (annex B, 7.4.1.2.3) that finding a picture's edges needs. */
#include "wfd/h264.h"

enum {
    NAL_SLICE = 1,
    NAL_IDR_SLICE = 5,
    NAL_SEI = 6,
    NAL_DELIMITER = 9, /* SPS and PPS lie between these two */
    NAL_PREFIX = 14,
    SEI_RECOVERY_POINT = 6,
};

H264Opening h264_opening(const uint8_t *data, size_t size) {
    size_t zeros = 0;
    while (zeros < size && data[zeros] == 0)
        zeros++;
    if (zeros < size && (zeros < 2 || data[zeros] != 1))
        return H264_SAME_PICTURE;
    if (zeros + 3 > size)
        return size >= H264_OPENING_SIZE ? H264_SAME_PICTURE : H264_UNDECIDED;

    unsigned type = data[zeros + 1] & 0x1f;
    /* The slice header opens with its first macroblock's number, and 0 is coded as a single 1. */
    bool first_slice = (type == NAL_SLICE || type == NAL_IDR_SLICE) && data[zeros + 2] & 0x80;
    bool preamble = (type >= NAL_SEI && type <= NAL_DELIMITER) || type == NAL_PREFIX;
    return first_slice || preamble ? H264_NEW_PICTURE : H264_SAME_PICTURE;
}

void h264_summarize(H264Summary *summary, const uint8_t *data, size_t size) {
    for (; !summary->has_slice && summary->scanned + 5 <= size; summary->scanned++) {
        const uint8_t *at = data + summary->scanned;
        if (at[0] != 0 || at[1] != 0 || at[2] != 1)
            continue;
        unsigned type = at[3] & 0x1f;
        summary->has_slice = type == NAL_SLICE || type == NAL_IDR_SLICE;
        if (type == NAL_IDR_SLICE || (type == NAL_SEI && at[4] == SEI_RECOVERY_POINT))
            summary->is_key = true;
    }
}
