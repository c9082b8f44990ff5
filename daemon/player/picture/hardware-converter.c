#include "player/picture/hardware-converter.h"

#include <drm_fourcc.h>
#include <gst/allocators/gstdmabuf.h>
#include <gst/app/app.h>

#define TIME_LIMIT (2 * GST_SECOND)

/* vapostproc works on the first graphics card, as the decoders with these plain names do. */
const char *hardware_converter_for(const char *decoder) {
    const char *element = g_str_has_prefix(decoder, "vah26")  ? "vapostproc"
                          : g_str_has_prefix(decoder, "v4l2") ? "v4l2convert"
                                                              : NULL;
    return element && element_is_installed(element) ? element : NULL;
}

void hardware_converter_clear(HardwareConverter *converter) {
    pipeline_deinit(&converter->pipeline);
    converter->element = NULL;
}

/* The same DMA buffers in memory objects of their own. A VA element notes its surface on the memory
 * that it imports, and would so replace the decoder's note. */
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

static GstPadProbeReturn on_query(GstPad *pad, GstPadProbeInfo *info, void *unused) {
    if (GST_QUERY_TYPE(GST_PAD_PROBE_INFO_QUERY(info)) != GST_QUERY_ALLOCATION)
        return GST_PAD_PROBE_OK;
    picture_answer_allocation(GST_PAD_PROBE_INFO_QUERY(info), true);
    return GST_PAD_PROBE_HANDLED;
}

static bool start(HardwareConverter *converter, const char *element, const GstCaps *wanted) {
    Pipeline *pipeline = &converter->pipeline;
    g_autofree char *chain =
        g_strdup_printf("appsrc name=source format=time ! %s name=converter ! "
                        "appsink name=sink sync=false async=false enable-last-sample=false",
                        element);
    hardware_converter_clear(converter);
    pipeline_init(pipeline, NULL, NULL);
    if (!pipeline_append(pipeline, NULL, chain, NULL))
        return false;
    element_try_set(pipeline_find(pipeline, "converter"), "output-io-mode", "dmabuf-import");
    GstElement *sink = pipeline_find(pipeline, "sink");
    gst_app_sink_set_caps(GST_APP_SINK(sink), wanted);
    gst_pad_add_probe(sink->sinkpads->data,
                      GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM | GST_PAD_PROBE_TYPE_PUSH, on_query, NULL,
                      NULL);
    converter->element = pipeline_set_state(pipeline, GST_STATE_PLAYING, NULL) ? element : NULL;
    return converter->element != NULL;
}

static Picture convert(HardwareConverter *converter, const Picture *picture,
                       const GstCaps *wanted) {
    if (!picture->converter || !picture_find_dma_planes(picture, &(DmaPlanes){0}) ||
        (picture->converter != converter->element && !start(converter, picture->converter, wanted)))
        return (Picture){0};
    g_autoptr(GstBuffer) buffer = wrap_anew(picture);
    g_autoptr(GstSample) given = gst_sample_new(buffer, picture->caps, NULL, NULL);
    gst_app_src_push_sample(GST_APP_SRC(pipeline_find(&converter->pipeline, "source")), given);
    g_autoptr(GstSample) got = gst_app_sink_try_pull_sample(
        GST_APP_SINK(pipeline_find(&converter->pipeline, "sink")), TIME_LIMIT);

    Picture result = got ? picture_from_sample(got) : (Picture){0};
    result.part = picture->part;
    result.is_from_hardware = true;
    if (result.format.width != picture->format.width ||
        result.format.height != picture->format.height) {
        picture_clear(&result);
        hardware_converter_clear(converter);
    }
    return result;
}

Picture hardware_converter_untile(HardwareConverter *converter, const Picture *picture) {
    static GstStaticCaps linear = GST_STATIC_CAPS("video/x-raw, format=NV12");
    g_autoptr(GstCaps) wanted = gst_static_caps_get(&linear);
    return convert(converter, picture, wanted);
}

/* V4L2 gives its DMA buffers under plain caps. */
Picture hardware_converter_make_rgb(HardwareConverter *converter, const Picture *picture,
                                    const GArray *dma_formats) {
    g_autoptr(GArray) rgb = g_array_new(FALSE, FALSE, sizeof(DrmFormat));
    for (unsigned i = 0; i < dma_formats->len; i++)
        if (g_array_index(dma_formats, DrmFormat, i).fourcc == DRM_FORMAT_XRGB8888)
            g_array_append_val(rgb, g_array_index(dma_formats, DrmFormat, i));
    g_autoptr(GstCaps) wanted = drm_formats_to_caps(rgb, true);
    gst_caps_append(wanted,
                    gst_caps_new_simple("video/x-raw", "format", G_TYPE_STRING, "BGRx", NULL));
    return rgb->len ? convert(converter, picture, wanted) : (Picture){0};
}
