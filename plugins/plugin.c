/* Registers mirasink's elements with GStreamer. */
#include "converter.h"
#include "mddi-elements.h"
#include "receiver.h"

#define PACKAGE "mirasink"

static gboolean register_elements(GstPlugin *plugin) {
    return gst_element_register(plugin, "wfdreceiver", GST_RANK_NONE, wfd_receiver_get_type()) &&
           gst_element_register(plugin, "wfdconvert", GST_RANK_NONE, wfd_converter_get_type()) &&
           gst_element_register(plugin, "mddienc", GST_RANK_NONE, mddi_encoder_get_type()) &&
           gst_element_register(plugin, "mddidec", GST_RANK_NONE, mddi_decoder_get_type());
}

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, mirasink,
                  "Low-delay Wi-Fi Display elements", register_elements, MIRASINK_VERSION,
                  "MIT/X11", PACKAGE, "Unknown package origin")
