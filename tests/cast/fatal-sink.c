/* The element fatalsink, which kills the process that makes one, as a broken plug-in may. */
#include <gst/gst.h>
#include <signal.h>

#define PACKAGE "mirasink-tests"

typedef GstElement FatalSink;
typedef GstElementClass FatalSinkClass;

GType fatal_sink_get_type(void);
G_DEFINE_TYPE(FatalSink, fatal_sink, GST_TYPE_ELEMENT)

static void fatal_sink_init(FatalSink *self) {
    raise(SIGKILL);
}

static void fatal_sink_class_init(FatalSinkClass *class) {
    gst_element_class_set_static_metadata(class, "Fatal sink", "Sink", "Kills its process",
                                          PACKAGE);
}

static gboolean register_element(GstPlugin *plugin) {
    return gst_element_register(plugin, "fatalsink", GST_RANK_NONE, fatal_sink_get_type());
}

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, fatalsink, "An element that crashes",
                  register_element, "1", "MIT/X11", PACKAGE, PACKAGE)
