/* GStreamer 1.22 has no functions for DMA_DRM caps, so their one field is read and written here. */
#include "player/picture/picture.h"

#include <drm_fourcc.h>
#include <gst/allocators/gstdmabuf.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#define FOURCC_SIZE 4
/* One waits in the mailbox and one for the refresh. A display holds one, and briefly a second. */
#define HELD_PICTURES 4

/* Best first. Nearly every display that takes YUV takes NV12. */
static const struct {
    GstVideoFormat format;
    uint32_t fourcc;
} formats[] = {
    {GST_VIDEO_FORMAT_NV12, DRM_FORMAT_NV12},
    {GST_VIDEO_FORMAT_I420, DRM_FORMAT_YUV420},
    {GST_VIDEO_FORMAT_BGRx, DRM_FORMAT_XRGB8888},
};

bool rectangle_equal(GstVideoRectangle one, GstVideoRectangle other) {
    return one.x == other.x && one.y == other.y && one.w == other.w && one.h == other.h;
}

GstVideoRectangle rectangle_clip(GstVideoRectangle rectangle, int width, int height) {
    GstVideoRectangle within = {.x = MAX(rectangle.x, 0), .y = MAX(rectangle.y, 0)};
    within.w = MIN(rectangle.x + rectangle.w, width) - within.x;
    within.h = MIN(rectangle.y + rectangle.h, height) - within.y;
    return within.w > 0 && within.h > 0 ? within : (GstVideoRectangle){0};
}

uint32_t drm_fourcc_of(GstVideoFormat format) {
    for (size_t i = 0; i < G_N_ELEMENTS(formats); i++)
        if (formats[i].format == format)
            return formats[i].fourcc;
    return 0;
}

static GstVideoFormat format_of(uint32_t fourcc) {
    for (size_t i = 0; i < G_N_ELEMENTS(formats); i++)
        if (formats[i].fourcc == fourcc)
            return formats[i].format;
    return GST_VIDEO_FORMAT_UNKNOWN;
}

bool drm_formats_have(const GArray *list, DrmFormat format) {
    for (unsigned i = 0; i < list->len; i++) {
        const DrmFormat *each = &g_array_index(list, DrmFormat, i);
        if (each->fourcc == format.fourcc && each->modifier == format.modifier)
            return true;
    }
    return false;
}

static GstCaps *add_modifiers(GstCaps *caps, const GArray *list, uint32_t fourcc, bool with_tiled) {
    for (unsigned i = 0; i < list->len; i++) {
        DrmFormat each = g_array_index(list, DrmFormat, i);
        bool is_linear = each.modifier == DRM_FORMAT_MOD_LINEAR;
        if (each.fourcc != fourcc || each.modifier == DRM_FORMAT_MOD_INVALID ||
            !(is_linear || with_tiled))
            continue;
        g_autofree char *name = g_strdup_printf("%" GST_FOURCC_FORMAT ":0x%016" PRIx64,
                                                GST_FOURCC_ARGS(each.fourcc), each.modifier);
        if (is_linear)
            name[FOURCC_SIZE] = '\0';
        caps = gst_caps_merge_structure_full(
            caps,
            gst_structure_new("video/x-raw", "format", G_TYPE_STRING, "DMA_DRM", "drm-format",
                              G_TYPE_STRING, name, NULL),
            gst_caps_features_new(GST_CAPS_FEATURE_MEMORY_DMABUF, NULL));
    }
    return caps;
}

/* A decoder that has a choice takes the first. */
GstCaps *drm_formats_to_caps(const GArray *list, bool with_tiled) {
    GstCaps *caps = gst_caps_new_empty();
    for (size_t i = 0; i < G_N_ELEMENTS(formats); i++)
        caps = add_modifiers(caps, list, formats[i].fourcc, with_tiled);
    return caps;
}

DrmFormat drm_format_parse(const char *name) {
    if (!name || strlen(name) < FOURCC_SIZE)
        return (DrmFormat){0};
    return (DrmFormat){fourcc_code(name[0], name[1], name[2], name[3]),
                       name[FOURCC_SIZE] == ':' ? g_ascii_strtoull(name + FOURCC_SIZE + 1, NULL, 16)
                                                : 0};
}

static bool read_format(Picture *picture, const GstCaps *caps) {
    picture->drm =
        drm_format_parse(gst_structure_get_string(gst_caps_get_structure(caps, 0), "drm-format"));
    if (!picture->drm.fourcc) {
        bool is_valid = gst_video_info_from_caps(&picture->format, caps);
        picture->drm.fourcc = is_valid ? drm_fourcc_of(GST_VIDEO_INFO_FORMAT(&picture->format)) : 0;
        return is_valid;
    }
    g_autoptr(GstCaps) plain = gst_caps_copy(caps);
    gst_caps_set_simple(plain, "format", G_TYPE_STRING,
                        gst_video_format_to_string(format_of(picture->drm.fourcc)), NULL);
    return gst_video_info_from_caps(&picture->format, plain);
}

Picture picture_new(GstBuffer *buffer, GstCaps *caps) {
    Picture picture = {0};
    if (!read_format(&picture, caps) || picture.format.width < 1 || picture.format.height < 1)
        return (Picture){0};
    picture.buffer = gst_buffer_ref(buffer);
    picture.caps = gst_caps_ref(caps);
    picture.part = (GstVideoRectangle){0, 0, picture.format.width, picture.format.height};
    return picture;
}

Picture picture_from_sample(GstSample *sample) {
    return picture_new(gst_sample_get_buffer(sample), gst_sample_get_caps(sample));
}

Picture picture_ref(const Picture *picture) {
    if (picture->buffer) {
        gst_buffer_ref(picture->buffer);
        gst_caps_ref(picture->caps);
    }
    return *picture;
}

void picture_clear(Picture *picture) {
    gst_clear_buffer(&picture->buffer);
    gst_clear_caps(&picture->caps);
    *picture = (Picture){0};
}

void picture_set(Picture *picture, const Picture *value) {
    Picture copy = picture_ref(value);
    picture_clear(picture);
    *picture = copy;
}

Colour picture_colour(const Picture *picture) {
    return colour_of_colorimetry(&picture->format.colorimetry);
}

double picture_aspect(const Picture *picture) {
    return (double)picture->part.w * picture->format.par_n /
           ((double)picture->part.h * picture->format.par_d);
}

GstVideoInfo picture_part_format(const Picture *picture, GstVideoFormat format, unsigned rotation) {
    const GstVideoInfo *own = &picture->format;
    GstVideoRectangle part = picture->part;
    bool swaps = rotation % 180 != 0;
    GstVideoInfo copy;
    gst_video_info_set_format(&copy, format, (unsigned)(swaps ? part.h : part.w),
                              (unsigned)(swaps ? part.w : part.h));
    copy.par_n = swaps ? own->par_d : own->par_n;
    copy.par_d = swaps ? own->par_n : own->par_d;
    copy.fps_n = own->fps_n;
    copy.fps_d = own->fps_d;
    if (GST_VIDEO_INFO_IS_YUV(&copy))
        copy.colorimetry = own->colorimetry;
    return copy;
}

GstVideoRectangle picture_place(const Picture *picture, Size screen, unsigned rotation) {
    double aspect = picture_aspect(picture);
    Box box = placement_fit(screen, rotation % 180 ? 1 / aspect : aspect);
    return (GstVideoRectangle){(int)box.origin.x, (int)box.origin.y, (int)fmax(box.size.width, 1),
                               (int)fmax(box.size.height, 1)};
}

bool picture_is_tiled(const Picture *picture) {
    return picture->drm.modifier != DRM_FORMAT_MOD_LINEAR;
}

bool picture_map(const Picture *picture, GstVideoFrame *frame) {
    const GstVideoMeta *meta = gst_buffer_get_video_meta(picture->buffer);
    return !picture_is_tiled(picture) &&
           (!meta || meta->format == GST_VIDEO_INFO_FORMAT(&picture->format)) &&
           gst_video_frame_map(frame, &picture->format, picture->buffer, GST_MAP_READ);
}

bool picture_find_dma_planes(const Picture *picture, DmaPlanes *planes) {
    const GstVideoMeta *meta = gst_buffer_get_video_meta(picture->buffer);
    *planes =
        (DmaPlanes){.count = meta ? meta->n_planes : GST_VIDEO_INFO_N_PLANES(&picture->format)};
    for (unsigned i = 0; i < planes->count; i++) {
        unsigned index = 0;
        size_t skipped = 0;
        if (!gst_buffer_find_memory(picture->buffer,
                                    meta ? meta->offset[i] : picture->format.offset[i], 1, &index,
                                    &(unsigned){0}, &skipped))
            return false;
        GstMemory *memory = gst_buffer_peek_memory(picture->buffer, index);
        if (!gst_is_dmabuf_memory(memory))
            return false;
        planes->fds[i] = gst_dmabuf_memory_get_fd(memory);
        planes->offsets[i] = (uint32_t)(memory->offset + skipped);
        planes->strides[i] = (uint32_t)(meta ? meta->stride[i] : picture->format.stride[i]);
    }
    return picture->drm.fourcc != 0;
}

/* libav decodes straight into a pool that it may pad, and else copies each picture. Hardware has
 * pools of its own, and needs to know only how many pictures stay away from it. */
void picture_answer_allocation(GstQuery *query, bool is_from_hardware) {
    GstCaps *caps = NULL;
    gst_query_parse_allocation(query, &caps, NULL);
    GstVideoInfo format;
    gst_video_info_init(&format);
    if (caps && !gst_structure_has_field(gst_caps_get_structure(caps, 0), "drm-format"))
        gst_video_info_from_caps(&format, caps);
    g_autoptr(GstBufferPool) pool = is_from_hardware ? NULL : gst_video_buffer_pool_new();
    gst_query_add_allocation_pool(query, pool, (unsigned)format.size,
                                  is_from_hardware ? HELD_PICTURES : 0, 0);
    gst_query_add_allocation_meta(query, GST_VIDEO_META_API_TYPE, NULL);
}
