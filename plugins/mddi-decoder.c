/* mddidec: the GStreamer element around lib/mddi/reader.c. With a descriptor for the reverse link,
 * and a sink that reports the mouse, it is a whole touch panel. */

#include "mddi-elements.h"

#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "lib/mddi/reader.h"

#define MAX_UNSENT_REPORTS 256

enum {
    PROP_REVERSE_FD = 1,
    PROP_PANEL_WIDTH,
    PROP_PANEL_HEIGHT,
    PROP_STATS,
};

struct _MddiDecoder {
    GstElement parent;
    GstPad *source;
    MddiReader reader;
    GstVideoInfo format;
    GstBuffer *input;
    GstFlowReturn flow;
    bool has_reported_damage;

    /* Under the object's lock. */
    int reverse_fd;
    unsigned width, height, slot;
    GArray *reports;
    bool is_touched;
    uint64_t header_errors, pixel_errors;
};

G_DEFINE_TYPE(MddiDecoder, mddi_decoder, GST_TYPE_ELEMENT)

static GstStaticPadTemplate sink_template =
    GST_STATIC_PAD_TEMPLATE("sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS_ANY);
static GstStaticPadTemplate source_template =
    GST_STATIC_PAD_TEMPLATE("src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS(MDDI_RAW_CAPS));

/* Both are called with the lock. */
static void use_slot(MddiDecoder *self) {
    if (!self->slot || self->reports->len == 0 ||
        poll(&(struct pollfd){self->reverse_fd, POLLOUT, 0}, 1, 0) <= 0)
        return;
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    mddi_slot_write(bytes, self->reports, self->slot);
    if (write(self->reverse_fd, bytes->data, bytes->len) > 0)
        self->slot = 0;
}

static void report(MddiDecoder *self, MddiReport entry) {
    if (self->reverse_fd >= 0 && self->reports->len < MAX_UNSENT_REPORTS)
        g_array_append_val(self->reports, entry);
}

static void on_grant(void *data, unsigned size, bool asks_capability) {
    MddiDecoder *self = data;
    bool reports_damage = self->reader.is_damaged && !self->has_reported_damage;
    self->has_reported_damage = self->reader.is_damaged;
    GST_OBJECT_LOCK(self);
    self->slot = size;
    if (asks_capability || reports_damage)
        report(self, (MddiReport){MDDI_CAPABILITY,
                                  {(uint16_t)self->width, (uint16_t)self->height, MDDI_RGB16, 1}});
    if (reports_damage)
        report(self, (MddiReport){.type = MDDI_STATUS});
    use_slot(self);
    GST_OBJECT_UNLOCK(self);
}

static void announce(MddiDecoder *self, const MddiPicture *picture) {
    GstVideoFormat format = mddi_to_video_format(picture->format);
    if (self->format.finfo && GST_VIDEO_INFO_FORMAT(&self->format) == format &&
        (unsigned)self->format.width == picture->width &&
        (unsigned)self->format.height == picture->height)
        return;
    gst_video_info_set_format(&self->format, format, picture->width, picture->height);
    g_autoptr(GstCaps) caps = gst_video_info_to_caps(&self->format);
    GstSegment segment;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_push_event(self->source, gst_event_new_caps(caps));
    gst_pad_push_event(self->source, gst_event_new_segment(&segment));
}

static void on_picture(void *data, const MddiPicture *picture) {
    MddiDecoder *self = data;
    announce(self, picture);
    size_t row = (size_t)picture->width * mddi_pixel_size(picture->format);
    uint8_t *pixels = g_malloc0(self->format.size);
    for (size_t y = 0; y < picture->height; y++)
        memcpy(pixels + y * (size_t)self->format.stride[0], picture->pixels + y * row, row);
    GstBuffer *buffer = gst_buffer_new_wrapped(pixels, self->format.size);
    GST_BUFFER_PTS(buffer) = GST_BUFFER_PTS(self->input);
    self->flow = gst_pad_push(self->source, buffer);
}

static GstFlowReturn on_bytes(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
    MddiDecoder *self = MDDI_DECODER(parent);
    GstMapInfo map;
    self->input = buffer;
    self->flow = GST_FLOW_OK;
    if (gst_buffer_map(buffer, &map, GST_MAP_READ)) {
        mddi_reader_add(&self->reader, map.data, map.size);
        gst_buffer_unmap(buffer, &map);
    }
    gst_buffer_unref(buffer);
    GST_OBJECT_LOCK(self);
    self->header_errors = self->reader.header_errors;
    self->pixel_errors = self->reader.pixel_errors;
    GST_OBJECT_UNLOCK(self);
    return self->flow;
}

/* Caps and a segment go out with the first picture. */
static gboolean on_event(GstPad *pad, GstObject *parent, GstEvent *event) {
    if (GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT)
        MDDI_DECODER(parent)->format.finfo = NULL;
    if (GST_EVENT_TYPE(event) != GST_EVENT_CAPS && GST_EVENT_TYPE(event) != GST_EVENT_SEGMENT)
        return gst_pad_event_default(pad, parent, event);
    gst_event_unref(event);
    return TRUE;
}

static gboolean on_upstream_event(GstPad *pad, GstObject *parent, GstEvent *event) {
    MddiDecoder *self = MDDI_DECODER(parent);
    double x = 0;
    double y = 0;
    if (GST_EVENT_TYPE(event) != GST_EVENT_NAVIGATION ||
        !gst_navigation_event_get_coordinates(event, &x, &y))
        return gst_pad_event_default(pad, parent, event);
    GstNavigationEventType type = gst_navigation_event_get_type(event);
    bool presses =
        type == GST_NAVIGATION_EVENT_MOUSE_BUTTON_PRESS || type == GST_NAVIGATION_EVENT_TOUCH_DOWN;
    bool lifts =
        type == GST_NAVIGATION_EVENT_MOUSE_BUTTON_RELEASE || type == GST_NAVIGATION_EVENT_TOUCH_UP;
    GST_OBJECT_LOCK(self);
    if (presses || self->is_touched) {
        self->is_touched = !lifts;
        report(self, (MddiReport){MDDI_TOUCH,
                                  {0, !lifts, (uint16_t)CLAMP(x, 0, MDDI_MAX_SIDE),
                                   (uint16_t)CLAMP(y, 0, MDDI_MAX_SIDE)}});
        use_slot(self);
    }
    GST_OBJECT_UNLOCK(self);
    gst_event_unref(event);
    return TRUE;
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec) {
    MddiDecoder *self = MDDI_DECODER(object);
    GST_OBJECT_LOCK(self);
    if (id == PROP_REVERSE_FD)
        g_value_set_int(value, self->reverse_fd);
    else if (id == PROP_STATS)
        g_value_take_boxed(value, gst_structure_new("mddi-stats", "header-errors", G_TYPE_UINT64,
                                                    self->header_errors, "pixel-errors",
                                                    G_TYPE_UINT64, self->pixel_errors, NULL));
    else
        g_value_set_uint(value, id == PROP_PANEL_WIDTH ? self->width : self->height);
    GST_OBJECT_UNLOCK(self);
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec) {
    MddiDecoder *self = MDDI_DECODER(object);
    GST_OBJECT_LOCK(self);
    if (id == PROP_REVERSE_FD)
        self->reverse_fd = g_value_get_int(value);
    else
        *(id == PROP_PANEL_WIDTH ? &self->width : &self->height) = g_value_get_uint(value);
    GST_OBJECT_UNLOCK(self);
}

static void finalize(GObject *object) {
    mddi_reader_deinit(&MDDI_DECODER(object)->reader);
    g_array_unref(MDDI_DECODER(object)->reports);
    G_OBJECT_CLASS(mddi_decoder_parent_class)->finalize(object);
}

static void mddi_decoder_init(MddiDecoder *self) {
    static const MddiCallbacks callbacks = {.picture = on_picture, .grant = on_grant};
    GstPad *sink = gst_pad_new_from_static_template(&sink_template, "sink");
    gst_pad_set_chain_function(sink, on_bytes);
    gst_pad_set_event_function(sink, on_event);
    gst_element_add_pad(GST_ELEMENT(self), sink);
    self->source = gst_pad_new_from_static_template(&source_template, "src");
    gst_pad_set_event_function(self->source, on_upstream_event);
    gst_pad_use_fixed_caps(self->source);
    gst_element_add_pad(GST_ELEMENT(self), self->source);
    self->reports = g_array_new(FALSE, FALSE, sizeof(MddiReport));
    mddi_reader_init(&self->reader, &callbacks, self);
}

static void mddi_decoder_class_init(MddiDecoderClass *class) {
    GObjectClass *object = G_OBJECT_CLASS(class);
    object->get_property = get_property;
    object->set_property = set_property;
    object->finalize = finalize;
    GParamFlags setting = G_PARAM_READWRITE | G_PARAM_CONSTRUCT | G_PARAM_STATIC_STRINGS;
    GParamSpec *properties[] = {
        [PROP_REVERSE_FD] = g_param_spec_int("reverse-fd", "Reverse link",
                                             "Where to write the panel's reports, or -1", -1,
                                             G_MAXINT, -1, setting),
        [PROP_PANEL_WIDTH] = g_param_spec_uint("panel-width", "Width", "The width to report", 1,
                                               MDDI_MAX_SIDE, 320, setting),
        [PROP_PANEL_HEIGHT] = g_param_spec_uint("panel-height", "Height", "The height to report", 1,
                                                MDDI_MAX_SIDE, 240, setting),
        [PROP_STATS] =
            g_param_spec_boxed("stats", "Statistics", "Counts of damage", GST_TYPE_STRUCTURE,
                               G_PARAM_READABLE | G_PARAM_STATIC_STRINGS),
    };
    g_object_class_install_properties(object, G_N_ELEMENTS(properties), properties);

    GstElementClass *element = GST_ELEMENT_CLASS(class);
    gst_element_class_add_static_pad_template(element, &sink_template);
    gst_element_class_add_static_pad_template(element, &source_template);
    gst_element_class_set_static_metadata(element, "Panel packet decoder", "Codec/Video",
                                          "Turns packets in the style of MDDI into raw video",
                                          "The mirasink authors");
}
