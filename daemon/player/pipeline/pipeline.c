#include "player/pipeline/pipeline.h"

#include <string.h>

#include "base/error.h"
#include "base/log.h"
#include "base/time-slice.h"

static void on_bus_ready(void *data) {
    Pipeline *pipeline = data;
    g_autoptr(GstMessage) message = gst_bus_pop(pipeline->bus);
    GstMessageType type = message ? GST_MESSAGE_TYPE(message) : GST_MESSAGE_UNKNOWN;
    if (type == GST_MESSAGE_ERROR || type == GST_MESSAGE_APPLICATION)
        pipeline->callback(pipeline->data, message);
}

/* Runs on the streaming thread that the message is about. */
static void on_stream_status(GstBus *bus, GstMessage *message, void *data) {
    const Pipeline *pipeline = data;
    GstStreamStatusType type = GST_STREAM_STATUS_TYPE_CREATE;
    gst_message_parse_stream_status(message, &type, NULL);
    if (type == GST_STREAM_STATUS_TYPE_ENTER || type == GST_STREAM_STATUS_TYPE_LEAVE)
        time_slice_set(type == GST_STREAM_STATUS_TYPE_ENTER ? pipeline->time_slice
                                                            : TIME_SLICE_LONG);
}

void pipeline_init(Pipeline *pipeline, MessageCallback callback, void *data) {
    *pipeline = (Pipeline){.time_slice = TIME_SLICE_SHORT};
    pipeline->element = gst_object_ref_sink(gst_pipeline_new(NULL));
    pipeline->bus = gst_element_get_bus(pipeline->element);
    gst_bus_enable_sync_message_emission(pipeline->bus);
    g_signal_connect(pipeline->bus, "sync-message::stream-status", G_CALLBACK(on_stream_status),
                     pipeline);
    if (callback)
        pipeline_listen(pipeline, callback, data);
}

void pipeline_listen(Pipeline *pipeline, MessageCallback callback, void *data) {
    pipeline->callback = callback;
    pipeline->data = data;
    GPollFD poll;
    gst_bus_get_pollfd(pipeline->bus, &poll);
    watch_init(&pipeline->watch, poll.fd, EPOLLIN, on_bus_ready, pipeline);
}

void pipeline_unlisten(Pipeline *pipeline) {
    watch_deinit(&pipeline->watch);
}

void pipeline_deinit(Pipeline *pipeline) {
    if (!pipeline->element)
        return;
    pipeline_unlisten(pipeline);
    gst_element_set_state(pipeline->element, GST_STATE_NULL);
    gst_bus_set_flushing(pipeline->bus, TRUE);
    gst_clear_object(&pipeline->bus);
    gst_clear_object(&pipeline->element);
}

GstElement *pipeline_append(Pipeline *pipeline, GstElement *after, const char *description,
                            GError **error) {
    GstElement *bin = gst_parse_bin_from_description_full(description, TRUE, NULL,
                                                          GST_PARSE_FLAG_FATAL_ERRORS, error);
    if (!bin)
        return NULL;
    gst_bin_add(GST_BIN(pipeline->element), bin);
    if (after && !gst_element_link(after, bin)) {
        g_set_error(error, error_domain(), 0, "\"%s\" does not accept this kind of data",
                    description);
        return NULL;
    }
    return bin;
}

bool pipeline_set_state(Pipeline *pipeline, GstState state, GError **error) {
    if (gst_element_set_state(pipeline->element, state) != GST_STATE_CHANGE_FAILURE)
        return true;
    g_autoptr(GstMessage) message = gst_bus_pop_filtered(pipeline->bus, GST_MESSAGE_ERROR);
    g_autofree char *cause = message ? message_describe_error(message) : NULL;
    return error_set(error, "%s", cause ? cause : "an element would not start");
}

void pipeline_post(Pipeline *pipeline, GstStructure *structure) {
    gst_bus_post(pipeline->bus, gst_message_new_application(NULL, structure));
}

GstElement *pipeline_find(const Pipeline *pipeline, const char *name) {
    g_autoptr(GstElement) element = gst_bin_get_by_name(GST_BIN(pipeline->element), name);
    return element;
}

static void collect(const GValue *value, void *elements) {
    g_ptr_array_add(elements, g_value_get_object(value));
}

GPtrArray *bin_list_elements(GstElement *bin) {
    GPtrArray *elements = g_ptr_array_new();
    GstIterator *iterator = gst_bin_iterate_recurse(GST_BIN(bin));
    gst_iterator_foreach(iterator, collect, elements);
    gst_iterator_free(iterator);
    return elements;
}

bool element_is(GstElement *element, const char *factory) {
    GstElementFactory *maker = gst_element_get_factory(element);
    return maker && strcmp(GST_OBJECT_NAME(maker), factory) == 0;
}

bool element_is_installed(const char *factory) {
    g_autoptr(GstElementFactory) found = gst_element_factory_find(factory);
    return found != NULL;
}

void element_try_set(GstElement *element, const char *property, const char *value) {
    if (g_object_class_find_property(G_OBJECT_GET_CLASS(element), property))
        gst_util_set_object_arg(G_OBJECT(element), property, value);
}

char *message_describe_error(GstMessage *message) {
    g_autoptr(GError) error = NULL;
    g_autofree char *debug = NULL;
    gst_message_parse_error(message, &error, &debug);
    log_debug("GStreamer error: %s", debug ? debug : error->message);
    /* The first line of the detail is a place in GStreamer's source. */
    const char *detail = debug ? strchr(debug, '\n') : NULL;
    return g_strdup_printf("%s: %s%s%s", GST_MESSAGE_SRC_NAME(message), error->message,
                           detail ? " " : "", detail ? detail + 1 : "");
}
