/* A GStreamer pipeline whose messages arrive on the sd-event loop. The player runs several small
 * ones, so that a decoder or an output can fail and be replaced while the others go on. */
#pragma once

#include <gst/gst.h>

#include "base/loop.h"

typedef void (*MessageCallback)(void *data, GstMessage *message);

/* Must not move in memory. All zero means that there is none. */
typedef struct {
    GstElement *element;
    GstBus *bus;
    Watch watch;
    MessageCallback callback;
    void *data;
    Usec
        time_slice; /* for its streaming threads; TIME_SLICE_SHORT unless changed before it plays */
} Pipeline;

/* The callback gets errors and application messages on the main loop, and may deinit the pipeline.
 */
void pipeline_init(Pipeline *pipeline, MessageCallback callback, void *data);
/* A pipeline that has no callback may be used on any thread. These give it one, and take that away,
 * on the main thread. */
void pipeline_listen(Pipeline *pipeline, MessageCallback callback, void *data);
void pipeline_unlisten(Pipeline *pipeline);
/* Stops it and waits for its threads. */
void pipeline_deinit(Pipeline *pipeline);

/* Adds a chain such as "a ! b" after the given element, or after nothing, and returns the bin that
 * holds it. The pipeline owns that. */
GstElement *pipeline_append(Pipeline *pipeline, GstElement *after, const char *description,
                            GError **error);
/* Fails with the error message of the element that refused. */
bool pipeline_set_state(Pipeline *pipeline, GstState state, GError **error);

/* Sends an application message to the callback from any thread. Takes ownership of the
 * structure. */
void pipeline_post(Pipeline *pipeline, GstStructure *structure);

/* An element of the pipeline by name, borrowed. */
GstElement *pipeline_find(const Pipeline *pipeline, const char *name);
/* Every element inside a bin, at any depth, borrowed. Free the array. */
GPtrArray *bin_list_elements(GstElement *bin);
bool element_is(GstElement *element, const char *factory);
bool element_is_installed(const char *factory);
/* Sets a property from its written form, if the element has one of that name. */
void element_try_set(GstElement *element, const char *property, const char *value);

/* "element: what happened (detail)" for an error message. */
char *message_describe_error(GstMessage *message);
