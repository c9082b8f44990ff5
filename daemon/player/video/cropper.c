#include "player/video/cropper.h"

static void set_margins(Cropper *cropper, Margins cut) {
    if (cut.sides != cropper->margins.sides || cut.ends != cropper->margins.ends)
        g_object_set(cropper->element, "left", cut.sides, "right", cut.sides, "top", cut.ends,
                     "bottom", cut.ends, NULL);
    cropper->margins = cut;
}

/* The old margins may be more than a picture of the new size has. */
static GstPadProbeReturn on_event(GstPad *pad, GstPadProbeInfo *info, void *cropper) {
    if (GST_EVENT_TYPE(GST_PAD_PROBE_INFO_EVENT(info)) == GST_EVENT_CAPS)
        set_margins(cropper, (Margins){0});
    return GST_PAD_PROBE_OK;
}

void cropper_init(Cropper *cropper, Fit fit, GstElement *element) {
    *cropper = (Cropper){fit, element};
    g_autoptr(GstPad) input = element ? gst_element_get_static_pad(element, "sink") : NULL;
    if (input)
        gst_pad_add_probe(input, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, on_event, cropper, NULL);
}

static Margins find_bars(GstBuffer *picture, const GstVideoInfo *format, Margins before) {
    GstVideoFrame frame;
    if (!GST_VIDEO_INFO_IS_YUV(format) || GST_VIDEO_INFO_COMP_PSTRIDE(format, 0) != 1 ||
        !gst_video_frame_map(&frame, format, picture, GST_MAP_READ))
        return (Margins){0};
    Luma luma = {GST_VIDEO_FRAME_COMP_DATA(&frame, 0),
                 (size_t)GST_VIDEO_FRAME_COMP_STRIDE(&frame, 0), (unsigned)format->width,
                 (unsigned)format->height};
    Margins bars = cropping_find_bars(&luma, before);
    gst_video_frame_unmap(&frame);
    return bars;
}

Cutout cropper_follow(Cropper *cropper, GstBuffer *picture, const GstVideoInfo *format,
                      double display_aspect) {
    double aspect =
        (double)format->width * format->par_n / ((double)format->height * format->par_d);

    Margins cut = {0};
    if (cropper->element && cropper->fit == FIT_CROP)
        cut = find_bars(picture, format, cropper->margins);
    else if (cropper->element && display_aspect > 0)
        cut = cropping_fill((unsigned)format->width, (unsigned)format->height, aspect,
                            display_aspect);

    set_margins(cropper, cut);
    Point origin = {(double)cut.sides / format->width, (double)cut.ends / format->height};
    Size size = {1 - 2 * origin.x, 1 - 2 * origin.y};
    return (Cutout){{origin, size}, aspect * size.width / size.height};
}
