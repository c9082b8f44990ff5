#include "source/voice-output.h"

#include <gst/app/gstappsrc.h>

#include "base/error.h"
#include "base/text.h"

#define RTP \
    "appsrc name=source format=time is-live=true do-timestamp=true max-bytes=1000000 " \
    "leaky-type=downstream caps=application/x-rtp,media=audio,"

struct VoiceOutput {
    GstElement *pipeline, *source;
};

VoiceOutput *voice_output_new(const char *destination, VoiceCodec codec, GError **error) {
    bool plays = text_is(destination, "play");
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
        g_object_set(file, "location", destination, NULL);
    VoiceOutput *output = g_new(VoiceOutput, 1);
    *output = (VoiceOutput){gst_object_ref_sink(pipeline),
                            gst_bin_get_by_name(GST_BIN(pipeline), "source")};
    if (gst_element_set_state(pipeline, GST_STATE_PLAYING) == GST_STATE_CHANGE_FAILURE) {
        g_set_error(error, error_domain(), 0, "--voice: cannot open %s", destination);
        g_clear_pointer(&output, voice_output_free);
    }
    return output;
}

void voice_output_free(VoiceOutput *output) {
    g_autoptr(GstBus) bus = gst_element_get_bus(output->pipeline);
    gst_app_src_end_of_stream(GST_APP_SRC(output->source));
    G_GNUC_UNUSED g_autoptr(GstMessage) end =
        gst_bus_timed_pop_filtered(bus, 2 * GST_SECOND, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
    gst_element_set_state(output->pipeline, GST_STATE_NULL);
    gst_object_unref(output->source);
    gst_object_unref(output->pipeline);
    g_free(output);
}

void voice_output_add(VoiceOutput *output, const uint8_t *rtp, size_t size) {
    gst_app_src_push_buffer(GST_APP_SRC(output->source), gst_buffer_new_memdup(rtp, size));
}
