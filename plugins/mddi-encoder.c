/* mddienc: the GStreamer element around lib/mddi/writer.c, described in docs/panel.md. */

#include "mddi-elements.h"

#include "lib/mddi/writer.h"

enum {
    PROP_SUB_FRAMES = 1,
    PROP_SUB_FRAME_SIZE,
    PROP_THRESHOLD,
    PROP_REFRESH_INTERVAL,
};

struct _MddiEncoder {
    GstElement parent;
    GstPad *source;
    GstVideoInfo format;
    /* Under the object's lock. */
    MddiWriter writer;
    GByteArray *reverse;
};

G_DEFINE_TYPE(MddiEncoder, mddi_encoder, GST_TYPE_ELEMENT)

static GstStaticPadTemplate sink_template =
    GST_STATIC_PAD_TEMPLATE("sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS(MDDI_RAW_CAPS));
static GstStaticPadTemplate source_template =
    GST_STATIC_PAD_TEMPLATE("src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS(MDDI_CAPS));

static GstFlowReturn on_picture(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
    MddiEncoder *self = MDDI_ENCODER(parent);
    GstVideoFrame frame;
    if (!self->format.finfo || !gst_video_frame_map(&frame, &self->format, buffer, GST_MAP_READ)) {
        gst_buffer_unref(buffer);
        return GST_FLOW_NOT_NEGOTIATED;
    }
    MddiPicture picture = {mddi_from_video_format(GST_VIDEO_FRAME_FORMAT(&frame)),
                           (unsigned)frame.info.width, (unsigned)frame.info.height, frame.data[0]};
    GByteArray *bytes = g_byte_array_new();
    GST_OBJECT_LOCK(self);
    mddi_writer_add(&self->writer, &picture, (size_t)frame.info.stride[0], bytes);
    GST_OBJECT_UNLOCK(self);
    gst_video_frame_unmap(&frame);

    g_autoptr(GBytes) packets = g_byte_array_free_to_bytes(bytes);
    GstBuffer *output = gst_buffer_new_wrapped_bytes(packets);
    gst_buffer_copy_into(output, buffer, GST_BUFFER_COPY_TIMESTAMPS, 0, (gsize)-1);
    gst_buffer_unref(buffer);
    return gst_pad_push(self->source, output);
}

static gboolean on_event(GstPad *pad, GstObject *parent, GstEvent *event) {
    MddiEncoder *self = MDDI_ENCODER(parent);
    if (GST_EVENT_TYPE(event) != GST_EVENT_CAPS)
        return gst_pad_event_default(pad, parent, event);
    GstCaps *raw = NULL;
    gst_event_parse_caps(event, &raw);
    bool good = gst_video_info_from_caps(&self->format, raw);
    gst_event_unref(event);
    g_autoptr(GstCaps) caps = gst_caps_from_string(MDDI_CAPS);
    return good && gst_pad_push_event(self->source, gst_event_new_caps(caps));
}

static GstStructure *describe_report(const MddiReport *report) {
    const uint16_t *fields = report->fields;
    if (report->type == MDDI_TOUCH)
        return gst_structure_new("mddi-touch", "finger", G_TYPE_UINT, fields[0], "down",
                                 G_TYPE_BOOLEAN, fields[1] != 0, "x", G_TYPE_UINT, fields[2], "y",
                                 G_TYPE_UINT, fields[3], NULL);
    if (report->type == MDDI_STATUS)
        return gst_structure_new_empty("mddi-refresh-needed");
    if (report->type != MDDI_CAPABILITY || !fields[0] || !fields[1] ||
        MAX(fields[0], fields[1]) > MDDI_MAX_SIDE)
        return NULL;
    return gst_structure_new("mddi-panel", "width", G_TYPE_UINT, fields[0], "height", G_TYPE_UINT,
                             fields[1], "format", G_TYPE_STRING,
                             gst_video_format_to_string(mddi_to_video_format(fields[2])), "fingers",
                             G_TYPE_UINT, fields[3], NULL);
}

static void push_reverse(MddiEncoder *self, GBytes *bytes) {
    g_autoptr(GArray) reports = g_array_new(FALSE, FALSE, sizeof(MddiReport));
    GST_OBJECT_LOCK(self);
    g_byte_array_append(self->reverse, g_bytes_get_data(bytes, NULL),
                        (unsigned)g_bytes_get_size(bytes));
    mddi_slots_read(self->reverse, reports);
    for (unsigned i = 0; i < reports->len; i++) {
        MddiType type = g_array_index(reports, MddiReport, i).type;
        self->writer.knows_panel |= type == MDDI_CAPABILITY;
        self->writer.needs_refresh |= type == MDDI_STATUS;
    }
    GST_OBJECT_UNLOCK(self);
    for (unsigned i = 0; i < reports->len; i++) {
        GstStructure *structure = describe_report(&g_array_index(reports, MddiReport, i));
        if (structure)
            gst_element_post_message(GST_ELEMENT(self),
                                     gst_message_new_element(GST_OBJECT(self), structure));
    }
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition) {
    MddiEncoder *self = MDDI_ENCODER(element);
    if (transition == GST_STATE_CHANGE_READY_TO_PAUSED)
        mddi_writer_clear(&self->writer);
    return GST_ELEMENT_CLASS(mddi_encoder_parent_class)->change_state(element, transition);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec) {
    const MddiWriter *writer = &MDDI_ENCODER(object)->writer;
    if (id == PROP_SUB_FRAMES)
        g_value_set_enum(value, writer->sub_frames);
    else
        g_value_set_uint(value, id == PROP_SUB_FRAME_SIZE ? writer->sub_frame_size
                                : id == PROP_THRESHOLD    ? writer->threshold
                                                          : writer->refresh_interval);
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec) {
    MddiWriter *writer = &MDDI_ENCODER(object)->writer;
    GST_OBJECT_LOCK(object);
    if (id == PROP_SUB_FRAMES)
        writer->sub_frames = g_value_get_enum(value);
    else
        *(id == PROP_SUB_FRAME_SIZE ? &writer->sub_frame_size
          : id == PROP_THRESHOLD    ? &writer->threshold
                                    : &writer->refresh_interval) = g_value_get_uint(value);
    mddi_writer_clear(writer);
    GST_OBJECT_UNLOCK(object);
}

static void finalize(GObject *object) {
    mddi_writer_clear(&MDDI_ENCODER(object)->writer);
    g_byte_array_unref(MDDI_ENCODER(object)->reverse);
    G_OBJECT_CLASS(mddi_encoder_parent_class)->finalize(object);
}

static void mddi_encoder_init(MddiEncoder *self) {
    GstPad *sink = gst_pad_new_from_static_template(&sink_template, "sink");
    gst_pad_set_chain_function(sink, on_picture);
    gst_pad_set_event_function(sink, on_event);
    gst_element_add_pad(GST_ELEMENT(self), sink);
    self->source = gst_pad_new_from_static_template(&source_template, "src");
    gst_element_add_pad(GST_ELEMENT(self), self->source);
    self->reverse = g_byte_array_new();
}

static void mddi_encoder_class_init(MddiEncoderClass *class) {
    static const GEnumValue modes[] = {
        {MDDI_SUB_FRAMES_FIXED, "Filled to the same length", "fixed"},
        {MDDI_SUB_FRAMES_FLEXIBLE, "A packet may overrun", "flexible"},
        {MDDI_SUB_FRAMES_UNLIMITED, "A header for each full refresh", "unlimited"},
        {0}};
    GObjectClass *object = G_OBJECT_CLASS(class);
    object->get_property = get_property;
    object->set_property = set_property;
    object->finalize = finalize;
    GParamFlags setting =
        G_PARAM_READWRITE | G_PARAM_CONSTRUCT | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_READY;
    GParamSpec *properties[] = {
        [PROP_SUB_FRAMES] = g_param_spec_enum("sub-frames", "Sub-frames", "How headers are spaced",
                                              g_enum_register_static("MddiSubFrames", modes),
                                              MDDI_SUB_FRAMES_FLEXIBLE, setting),
        [PROP_SUB_FRAME_SIZE] = g_param_spec_uint("sub-frame-size", "Sub-frame size",
                                                  "From one header to the next, in bytes",
                                                  MDDI_MIN_SUB_FRAME, 1 << 20, 8192, setting),
        [PROP_THRESHOLD] = g_param_spec_uint("threshold", "Threshold",
                                             "The largest change of a colour that is not sent", 0,
                                             255, 0, setting),
        [PROP_REFRESH_INTERVAL] = g_param_spec_uint(
            "refresh-interval", "Refresh interval",
            "Pictures from one full refresh to the next, or 0", 0, G_MAXINT, 60, setting),
    };
    g_object_class_install_properties(object, G_N_ELEMENTS(properties), properties);
    g_signal_new_class_handler("push-reverse", G_TYPE_FROM_CLASS(class),
                               G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION, G_CALLBACK(push_reverse), NULL,
                               NULL, NULL, G_TYPE_NONE, 1, G_TYPE_BYTES);

    GstElementClass *element = GST_ELEMENT_CLASS(class);
    element->change_state = change_state;
    gst_element_class_add_static_pad_template(element, &sink_template);
    gst_element_class_add_static_pad_template(element, &source_template);
    gst_element_class_set_static_metadata(element, "Panel packet encoder", "Codec/Encoder/Video",
                                          "Turns raw video into packets in the style of MDDI",
                                          "The mirasink authors");
}
