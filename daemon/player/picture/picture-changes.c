#include "player/picture/picture-changes.h"

#include <string.h>

/* A scaled row is made of its neighbours too, and a row of colour spans two. */
#define FILTER_REACH 4

/* Compares the picture's whole width, in two rows and their row of colour. */
static bool differs(const GstVideoFrame *one, const GstVideoFrame *other, int pair) {
    for (unsigned plane = 0; plane < GST_VIDEO_FRAME_N_PLANES(one); plane++) {
        size_t size = (size_t)GST_VIDEO_FRAME_COMP_WIDTH(one, plane) *
                      (size_t)GST_VIDEO_FRAME_COMP_PSTRIDE(one, plane);
        int end = MIN(plane ? pair + 1 : 2 * pair + 2, GST_VIDEO_FRAME_COMP_HEIGHT(one, plane));
        for (ptrdiff_t row = plane ? pair : 2 * pair; row < end; row++)
            if (memcmp((const uint8_t *)one->data[plane] + row * one->info.stride[plane],
                       (const uint8_t *)other->data[plane] + row * other->info.stride[plane],
                       size) != 0)
                return true;
    }
    return false;
}

static Rows compare(const GstVideoFrame *one, const GstVideoFrame *other, GstVideoRectangle part,
                    int height) {
    int first = part.y / 2;
    int end = (part.y + part.h + 1) / 2;
    while (first < end && !differs(one, other, first))
        first++;
    while (end > first && !differs(one, other, end - 1))
        end--;
    if (first == end)
        return (Rows){0};
    int64_t top = (int64_t)(2 * first - part.y - FILTER_REACH) * height / part.h - 1;
    int64_t bottom = (int64_t)(2 * end - part.y + FILTER_REACH) * height / part.h + 2;
    int from = (int)MAX(top, 0) / 2 * 2;
    return (Rows){from, (int)MIN(bottom, height) - from};
}

Rows picture_find_changes(const Picture *before, const Picture *after, int height) {
    Rows rows = {0, height};
    GstVideoFrame one;
    GstVideoFrame other;
    if (!before->buffer || !after->drm.fourcc || !GST_VIDEO_INFO_IS_YUV(&after->format) ||
        !gst_video_info_is_equal(&before->format, &after->format) ||
        !rectangle_equal(before->part, after->part) || !picture_map(before, &one))
        return rows;
    if (before->buffer == after->buffer) {
        rows.count = 0;
    } else if (picture_map(after, &other)) {
        rows = compare(&one, &other, after->part, height);
        gst_video_frame_unmap(&other);
    }
    gst_video_frame_unmap(&one);
    return rows;
}
