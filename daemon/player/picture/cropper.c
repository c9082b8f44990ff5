#include "player/picture/cropper.h"

static Margins find_bars(const Picture *picture, Margins before) {
    const GstVideoInfo *format = &picture->format;
    GstVideoFrame frame;
    if (!GST_VIDEO_INFO_IS_YUV(format) || GST_VIDEO_INFO_COMP_PSTRIDE(format, 0) != 1 ||
        GST_VIDEO_FORMAT_INFO_IS_TILED(format->finfo) || !picture_map(picture, &frame))
        return (Margins){0};
    Luma luma = {GST_VIDEO_FRAME_COMP_DATA(&frame, 0),
                 (size_t)GST_VIDEO_FRAME_COMP_STRIDE(&frame, 0), (unsigned)format->width,
                 (unsigned)format->height};
    Margins bars = cropping_find_bars(&luma, before);
    gst_video_frame_unmap(&frame);
    return bars;
}

void cropper_follow(Cropper *cropper, Picture *picture, Fit fit, double display_aspect) {
    int width = picture->format.width;
    int height = picture->format.height;
    bool is_same_size = fit == cropper->fit && width == cropper->width && height == cropper->height;
    picture->part = (GstVideoRectangle){0, 0, width, height};
    Margins cut = {0};
    if (fit == FIT_CROP)
        cut = find_bars(picture, is_same_size ? cropper->margins : (Margins){0});
    else if (fit == FIT_FILL && display_aspect > 0)
        cut = cropping_fill((unsigned)width, (unsigned)height, picture_aspect(picture),
                            display_aspect);
    if (2 * cut.sides >= (unsigned)width || 2 * cut.ends >= (unsigned)height)
        cut = (Margins){0};

    *cropper = (Cropper){fit, cut, width, height};
    picture->part = (GstVideoRectangle){(int)cut.sides, (int)cut.ends, width - 2 * (int)cut.sides,
                                        height - 2 * (int)cut.ends};
}

Cutout cutout_of(const Picture *picture) {
    double width = picture->format.width;
    double height = picture->format.height;
    GstVideoRectangle part = picture->part;
    return (Cutout){{{part.x / width, part.y / height}, {part.w / width, part.h / height}},
                    picture_aspect(picture)};
}
