#include "player/video/picture-copy.h"

#include <gst/app/app.h>

#include "player/playback/pipeline.h"
#include "player/surface/picture-writer.h"

/* It works on the first graphics card, as the decoders with these plain names do. */
#define UNTILER "vapostproc"
#define UNTILING \
    "appsrc name=source format=time ! " UNTILER " ! video/x-raw, format=NV12 ! " \
    "appsink name=sink sync=false"
#define TIME_LIMIT (5 * GST_SECOND)

bool picture_copy_can_untile(const char *decoder) {
    return g_str_has_prefix(decoder, "vah26") && element_is_installed(UNTILER);
}

static GstSample *copy_linear(const Picture *picture, unsigned rotation) {
    g_auto(PictureWriter) writer = {0};
    g_auto(Picture) copy =
        picture_writer_copy(&writer, picture, (360 + rotation - picture->rotation) % 360);
    return copy.buffer ? gst_sample_new(copy.buffer, copy.caps, NULL, NULL) : NULL;
}

static GstSample *copy_tiled(const Picture *picture, unsigned rotation) {
    GstElement *floating = gst_parse_launch_full(UNTILING, NULL, GST_PARSE_FLAG_FATAL_ERRORS, NULL);
    if (!floating)
        return NULL;
    g_autoptr(GstElement) pipeline = gst_object_ref_sink(floating);
    g_autoptr(GstElement) source = gst_bin_get_by_name(GST_BIN(pipeline), "source");
    g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");
    g_autoptr(GstSample) tiled = gst_sample_new(picture->buffer, picture->caps, NULL, NULL);
    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    gst_app_src_push_sample(GST_APP_SRC(source), tiled);
    g_autoptr(GstSample) untiled = gst_app_sink_try_pull_sample(GST_APP_SINK(sink), TIME_LIMIT);

    g_auto(Picture) linear = untiled ? picture_from_sample(untiled) : (Picture){0};
    linear.part = picture->part;
    bool is_whole = linear.format.width == picture->format.width &&
                    linear.format.height == picture->format.height;
    GstSample *copy = is_whole ? copy_linear(&linear, rotation) : NULL;
    gst_element_set_state(pipeline, GST_STATE_NULL);
    return copy;
}

GstSample *picture_copy(const Picture *picture, unsigned rotation) {
    return picture_is_tiled(picture) ? copy_tiled(picture, rotation)
                                     : copy_linear(picture, rotation);
}
