#include "source/voice-output.h"

#include <gst/app/gstappsrc.h>

#include "base/error.h"
#include "base/text.h"

#define RTP \
    "appsrc name=source format=time is-live=true do-timestamp=true max-bytes=1000000 " \
    "leaky-type=downstream caps=application/x-rtp,media=audio,"

struct Listener {
    GstElement *pipeline, *source;
};

Listener *listener_new(const char *place, VoiceCodec codec, GError **error) {
    bool plays = text_is(place, "play");
    g_autofree char *description =
        g_strconcat(RTP,
                    codec == VOICE_L16
                        ? "encoding-name=L16,clock-rate=16000,channels=1,payload=96 ! rtpL16depay"
                        : "encoding-name=PCMU,clock-rate=8000,payload=0 ! rtppcmudepay ! mulawdec",
                    " ! audioconvert dithering=none ! ",
                    plays ? "audioresample ! autoaudiosink sync=false"
                          : "audio/x-raw,format=S16LE ! wavenc ! filesink name=file async=false",
                    NULL);
    GstElement *pipeline =
        gst_parse_launch_full(description, NULL, GST_PARSE_FLAG_FATAL_ERRORS, error);
    if (!pipeline)
        return NULL;
    g_autoptr(GstElement) file = gst_bin_get_by_name(GST_BIN(pipeline), "file");
    if (file)
        g_object_set(file, "location", place, NULL);
    Listener *listener = g_new(Listener, 1);
    *listener =
        (Listener){gst_object_ref_sink(pipeline), gst_bin_get_by_name(GST_BIN(pipeline), "source")};
    if (gst_element_set_state(pipeline, GST_STATE_PLAYING) == GST_STATE_CHANGE_FAILURE) {
        g_set_error(error, error_domain(), 0, "--voice: cannot open %s", place);
        g_clear_pointer(&listener, listener_free);
    }
    return listener;
}

void listener_free(Listener *listener) {
    g_autoptr(GstBus) bus = gst_element_get_bus(listener->pipeline);
    gst_app_src_end_of_stream(GST_APP_SRC(listener->source));
    G_GNUC_UNUSED g_autoptr(GstMessage) end =
        gst_bus_timed_pop_filtered(bus, 2 * GST_SECOND, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
    gst_element_set_state(listener->pipeline, GST_STATE_NULL);
    gst_object_unref(listener->source);
    gst_object_unref(listener->pipeline);
    g_free(listener);
}

void listener_add(Listener *listener, const uint8_t *rtp, size_t size) {
    gst_app_src_push_buffer(GST_APP_SRC(listener->source), gst_buffer_new_memdup(rtp, size));
}
