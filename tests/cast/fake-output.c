/* A memfd stands in for a DMA buffer, and inverting every byte for tiling. */
#include "fake-output.h"

#include <fcntl.h>
#include <gst/allocators/gstdmabuf.h>
#include <gst/video/video.h>
#include <linux/udmabuf.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

/* As many as v4l2h264dec had on a Raspberry Pi in front of kmssink. */
#define BUFFERS 9
#define PAGE 4096
#define Y_TILED "NV12:0x0100000000000002"

typedef struct {
    GstElement parent;
    OutputKind kind;
    GstPad *input, *output;
    GstAllocator *allocator;
    GstVideoInfo from, to;
    bool is_dma, is_tiled, reads_tiled;
    GAsyncQueue *free; /* of descriptors */
} FakeOutput;

typedef GstElementClass FakeOutputClass;

GType fake_output_get_type(void);
G_DEFINE_TYPE(FakeOutput, fake_output, GST_TYPE_ELEMENT)

typedef struct {
    GAsyncQueue *free;
    int fd;
} Loan;

static G_DEFINE_QUARK(fake_surface, surface)

static void close_descriptor(void *fd) {
    close(GPOINTER_TO_INT(fd));
}

static void on_returned(void *data, GstMiniObject *memory) {
    g_autofree Loan *loan = data;
    g_async_queue_push(loan->free, GINT_TO_POINTER(loan->fd));
    g_async_queue_unref(loan->free);
}

static int create_buffer(const FakeOutput *self) {
    size_t size = GST_ROUND_UP_N(self->to.size, (size_t)PAGE);
    int memory = memfd_create("picture", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    g_assert(ftruncate(memory, (off_t)size) == 0);
    if (self->kind != OUTPUT_RGB)
        return memory;
    int device = open("/dev/udmabuf", O_RDWR | O_CLOEXEC);
    fcntl(memory, F_ADD_SEALS, F_SEAL_SHRINK);
    int buffer = ioctl(device, UDMABUF_CREATE,
                       &(struct udmabuf_create){(unsigned)memory, UDMABUF_FLAGS_CLOEXEC, 0, size});
    g_assert(buffer >= 0);
    close(device);
    close(memory);
    return buffer;
}

static GstCaps *as_dma_drm(const GstCaps *plain, const char *format) {
    GstCaps *caps = gst_caps_copy(plain);
    gst_caps_set_simple(caps, "format", G_TYPE_STRING, "DMA_DRM", "drm-format", G_TYPE_STRING,
                        format, NULL);
    gst_caps_set_features_simple(caps, gst_caps_features_new(GST_CAPS_FEATURE_MEMORY_DMABUF, NULL));
    return caps;
}

static bool negotiate(FakeOutput *self, const GstCaps *given) {
    static const GstVideoFormat formats[] = {GST_VIDEO_FORMAT_I420, GST_VIDEO_FORMAT_NV12,
                                             GST_VIDEO_FORMAT_BGRx, GST_VIDEO_FORMAT_NV12};
    g_autoptr(GstCaps) readable = gst_caps_copy(given);
    g_autoptr(GstCaps) offered = gst_pad_peer_query_caps(self->output, NULL);
    g_autoptr(GstCaps) rgb = gst_caps_from_string("video/x-raw, format=BGRx");
    bool makes_rgb = self->kind == OUTPUT_CONVERT && gst_caps_can_intersect(offered, rgb);
    self->reads_tiled = gst_structure_has_field(gst_caps_get_structure(given, 0), "drm-format");
    if (self->reads_tiled)
        gst_caps_set_simple(readable, "format", G_TYPE_STRING, "NV12", NULL);
    gst_video_info_from_caps(&self->from, readable);
    /* Its colorimetry is the driver's default, whatever the stream says. */
    gst_video_info_set_format(&self->to, formats[makes_rgb ? OUTPUT_RGB : self->kind],
                              (unsigned)self->from.width, (unsigned)self->from.height);
    if (self->kind == OUTPUT_CONVERT && !makes_rgb)
        self->to.colorimetry = self->from.colorimetry;
    self->to.fps_n = self->from.fps_n;
    self->to.fps_d = self->from.fps_d;
    g_autoptr(GstCaps) plain = gst_video_info_to_caps(&self->to);
    GstVideoAlignment padding = {
        .padding_right = (unsigned)(GST_ROUND_UP_64(self->to.width) - self->to.width),
        .padding_bottom = (unsigned)(GST_ROUND_UP_16(self->to.height) - self->to.height)};
    if (self->kind != OUTPUT_CONVERT)
        gst_video_info_align(&self->to, &padding);

    g_autoptr(GstCaps) tiled = as_dma_drm(plain, Y_TILED);
    self->is_tiled = self->kind == OUTPUT_INTEL && !gst_caps_is_any(offered) &&
                     gst_caps_can_intersect(offered, tiled);
    self->is_dma =
        self->is_tiled || makes_rgb || self->kind == OUTPUT_PI || self->kind == OUTPUT_RGB;
    g_async_queue_unref(self->free);
    self->free = g_async_queue_new_full(close_descriptor);
    for (int i = 0; i < BUFFERS && self->is_dma; i++)
        g_async_queue_push(self->free, GINT_TO_POINTER(create_buffer(self)));

    GstCaps *chosen = self->is_tiled ? tiled : plain;
    g_autoptr(GstQuery) allocation = gst_query_new_allocation(chosen, TRUE);
    bool is_accepted = gst_pad_push_event(self->output, gst_event_new_caps(chosen));
    gst_pad_peer_query(self->output, allocation);
    return is_accepted;
}

static gboolean on_event(GstPad *pad, GstObject *self, GstEvent *event) {
    if (GST_EVENT_TYPE(event) != GST_EVENT_CAPS)
        return gst_pad_event_default(pad, self, event);
    g_autoptr(GstEvent) owned = event;
    GstCaps *caps = NULL;
    gst_event_parse_caps(owned, &caps);
    return negotiate((FakeOutput *)self, caps);
}

/* Waits while all the buffers are away. NULL once the pipeline stops. */
static GstMemory *take_memory(FakeOutput *self) {
    if (!self->is_dma)
        return gst_allocator_alloc(NULL, self->to.size, NULL);
    int fd = 0;
    while (!fd && !GST_PAD_IS_FLUSHING(self->output))
        fd = GPOINTER_TO_INT(g_async_queue_timeout_pop(self->free, 10000));
    if (!fd)
        return NULL;
    GstMemory *memory = gst_dmabuf_allocator_alloc_with_flags(self->allocator, fd, self->to.size,
                                                              GST_FD_MEMORY_FLAG_DONT_CLOSE);
    gst_mini_object_weak_ref(GST_MINI_OBJECT(memory), on_returned,
                             g_memdup2(&(Loan){g_async_queue_ref(self->free), fd}, sizeof(Loan)));
    gst_mini_object_set_qdata(GST_MINI_OBJECT(memory), surface_quark(), self, NULL);
    return memory;
}

static void invert(uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++)
        bytes[i] ^= 0xff;
}

/* Only the layout changes, so YUV keeps its values. */
static void fill(FakeOutput *self, GstBuffer *input, GstBuffer *output) {
    GstVideoFrame from;
    GstVideoFrame to;
    GstVideoInfo layout = self->to;
    if (GST_VIDEO_INFO_IS_YUV(&layout)) {
        layout.colorimetry = self->from.colorimetry;
        layout.chroma_site = self->from.chroma_site;
    }
    g_autoptr(GstBuffer) linear =
        self->reads_tiled ? gst_buffer_copy_deep(input) : gst_buffer_ref(input);
    g_assert(gst_video_frame_map(&from, &self->from, linear,
                                 (self->reads_tiled ? GST_MAP_READWRITE : GST_MAP_READ) |
                                     GST_VIDEO_FRAME_MAP_FLAG_NO_REF));
    if (self->reads_tiled)
        invert(from.data[0], gst_buffer_get_size(linear));
    g_assert(gst_video_frame_map(&to, &layout, output,
                                 GST_MAP_READWRITE | GST_VIDEO_FRAME_MAP_FLAG_NO_REF));
    GstVideoConverter *converter = gst_video_converter_new(&self->from, &layout, NULL);
    gst_video_converter_frame(converter, &from, &to);
    gst_video_converter_free(converter);
    if (self->is_tiled)
        invert(to.data[0], layout.size);
    gst_video_frame_unmap(&to);
    gst_video_frame_unmap(&from);
}

static GstFlowReturn on_picture(GstPad *pad, GstObject *element, GstBuffer *given) {
    FakeOutput *self = (FakeOutput *)element;
    g_autoptr(GstBuffer) input = given;
    /* vapostproc would take the decoder's surface away from that memory. */
    g_assert(!gst_mini_object_get_qdata(GST_MINI_OBJECT(gst_buffer_peek_memory(input, 0)),
                                        surface_quark()));
    GstMemory *memory = take_memory(self);
    if (!memory)
        return GST_FLOW_FLUSHING;
    GstBuffer *output = gst_buffer_new();
    gst_buffer_copy_into(output, input, GST_BUFFER_COPY_METADATA, 0, (gsize)-1);
    gst_buffer_append_memory(output, memory);
    GstMeta *old = gst_buffer_get_meta(output, GST_VIDEO_META_API_TYPE);
    if (old)
        gst_buffer_remove_meta(output, old);
    gst_buffer_add_video_meta_full(output, 0, GST_VIDEO_INFO_FORMAT(&self->to),
                                   (unsigned)self->to.width, (unsigned)self->to.height,
                                   GST_VIDEO_INFO_N_PLANES(&self->to), self->to.offset,
                                   self->to.stride);
    fill(self, input, output);
    return gst_pad_push(self->output, output);
}

static void finalize(GObject *object) {
    FakeOutput *self = (FakeOutput *)object;
    g_async_queue_unref(self->free);
    gst_object_unref(self->allocator);
    G_OBJECT_CLASS(fake_output_parent_class)->finalize(object);
}

static void fake_output_init(FakeOutput *self) {
    static GstStaticPadTemplate input = GST_STATIC_PAD_TEMPLATE(
        "sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS("video/x-raw(ANY)"));
    static GstStaticPadTemplate output =
        GST_STATIC_PAD_TEMPLATE("src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS("video/x-raw"));
    self->allocator = gst_dmabuf_allocator_new();
    self->free = g_async_queue_new();
    self->input = gst_pad_new_from_static_template(&input, "sink");
    self->output = gst_pad_new_from_static_template(&output, "src");
    gst_pad_set_event_function(self->input, on_event);
    gst_pad_set_chain_function(self->input, on_picture);
    gst_element_add_pad(GST_ELEMENT(self), self->input);
    gst_element_add_pad(GST_ELEMENT(self), self->output);
}

static void fake_output_class_init(FakeOutputClass *class) {
    G_OBJECT_CLASS(class)->finalize = finalize;
}

GstElement *fake_output_new(OutputKind kind) {
    FakeOutput *self = g_object_new(fake_output_get_type(), NULL);
    self->kind = kind;
    return GST_ELEMENT(self);
}
