#include "player/video/picture-copy.h"

#include <gst/allocators/gstdmabuf.h>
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

/* The same DMA buffers in memory objects of their own. A VA element notes its surface on the memory
 * that it imports, and would so replace the decoder's note. The picture must outlive the result. */
static GstBuffer *wrap_anew(const Picture *picture) {
    g_autoptr(GstAllocator) allocator = gst_dmabuf_allocator_new();
    GstBuffer *buffer = gst_buffer_new();
    for (unsigned i = 0; i < gst_buffer_n_memory(picture->buffer); i++) {
        GstMemory *theirs = gst_buffer_peek_memory(picture->buffer, i);
        GstMemory *ours =
            gst_dmabuf_allocator_alloc_with_flags(allocator, gst_dmabuf_memory_get_fd(theirs),
                                                  theirs->maxsize, GST_FD_MEMORY_FLAG_DONT_CLOSE);
        gst_memory_resize(ours, (gssize)theirs->offset, theirs->size);
        gst_buffer_append_memory(buffer, ours);
    }
    GstVideoMeta *meta = gst_buffer_get_video_meta(picture->buffer);
    if (meta)
        gst_buffer_add_video_meta_full(buffer, meta->flags, meta->format, meta->width, meta->height,
                                       meta->n_planes, meta->offset, meta->stride);
    return buffer;
}

static GstSample *copy_tiled(const Picture *picture, unsigned rotation) {
    if (!gst_is_dmabuf_memory(gst_buffer_peek_memory(picture->buffer, 0)))
        return NULL;
    GstElement *floating = gst_parse_launch_full(UNTILING, NULL, GST_PARSE_FLAG_FATAL_ERRORS, NULL);
    if (!floating)
        return NULL;
    g_autoptr(GstElement) pipeline = gst_object_ref_sink(floating);
    g_autoptr(GstElement) source = gst_bin_get_by_name(GST_BIN(pipeline), "source");
    g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");
    g_autoptr(GstBuffer) buffer = wrap_anew(picture);
    g_autoptr(GstSample) tiled = gst_sample_new(buffer, picture->caps, NULL, NULL);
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
