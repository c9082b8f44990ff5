#include "player/audio/microphone.h"

#include <gst/app/gstappsink.h>

#include "base/bus-client.h"
#include "base/error.h"
#include "base/player-protocol.h"
#include "base/text.h"
#include "lib/media/cursor.h"
#include "player/audio/sound-device.h"

/* RTP timestamps count from the clock's zero, so they go on through the pauses between one press
 * and the next. */
#define PACKETS \
    "max-ptime=20000000 ssrc=1 timestamp-offset=%u ! appsink name=packets sync=false async=false"

struct Microphone {
    sd_bus *bus;
    Output *output;
    MicrophoneCallback failed;
    void *data;
    SoundDevice *device;
};

typedef struct {
    const char *source; /* interned */
    VoiceCodec codec;
} Wish;

static GstFlowReturn on_packet(GstAppSink *sink, void *pipeline) {
    g_autoptr(GstSample) sample = gst_app_sink_pull_sample(sink);
    if (sample)
        pipeline_post(pipeline, gst_structure_new("packet", "buffer", GST_TYPE_BUFFER,
                                                  gst_sample_get_buffer(sample), NULL));
    return GST_FLOW_OK;
}

static void on_message(void *data, GstMessage *message) {
    Microphone *microphone = data;
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
        g_autofree char *cause = message_describe_error(message);
        microphone->failed(microphone->data, cause);
        return;
    }
    GstBuffer *packet =
        gst_value_get_buffer(gst_structure_get_value(gst_message_get_structure(message), "buffer"));
    uint8_t bytes[UIBC_MAX_VOICE];
    size_t size = gst_buffer_extract(packet, 0, bytes, sizeof bytes);
    player_emit(microphone->bus, "Voice",
                FIELDS(NAMED("packet", "@ay", bus_new_bytes(bytes, size))));
}

static cairo_surface_t *draw_badge(int side) {
    cairo_surface_t *badge = cairo_image_surface_create(CAIRO_FORMAT_ARGB32, side, side);
    cairo_t *cairo = cairo_create(badge);
    cairo_scale(cairo, side / 100.0, side / 100.0);
    cairo_set_source_rgb(cairo, 0.9, 0.1, 0.1);
    cairo_arc(cairo, 50, 50, 48, 0, 2 * G_PI);
    cairo_fill(cairo);
    cairo_set_source_rgb(cairo, 1, 1, 1);
    cairo_set_line_cap(cairo, CAIRO_LINE_CAP_ROUND);
    cairo_set_line_width(cairo, 18);
    cairo_move_to(cairo, 50, 28);
    cairo_line_to(cairo, 50, 48);
    cairo_stroke(cairo);
    cairo_set_line_width(cairo, 5);
    cairo_arc(cairo, 50, 48, 18, 0, G_PI);
    cairo_move_to(cairo, 50, 66);
    cairo_line_to(cairo, 50, 80);
    cairo_stroke(cairo);
    cairo_destroy(cairo);
    return badge;
}

static bool start(Pipeline *pipeline, const char *source, VoiceCodec codec, GError **error) {
    static const char *const encoders[VOICE_CODECS] = {
        [VOICE_L16] = "audio/x-raw,rate=16000,channels=1 ! rtpL16pay pt=96",
        [VOICE_PCMU] = "audio/x-raw,rate=8000,channels=1 ! mulawenc ! rtppcmupay",
    };
    uint32_t now = (uint32_t)gst_util_uint64_scale((guint64)usec_now(),
                                                   codec == VOICE_L16 ? 16000 : 8000, SECONDS(1));
    g_autofree char *chain = g_strdup_printf("%s ! audioconvert dithering=none ! audioresample ! "
                                             "audioconvert dithering=none ! %s " PACKETS,
                                             source, encoders[codec], now);
    if (!pipeline_append(pipeline, NULL, chain, error))
        return false;
    gst_app_sink_set_callbacks(GST_APP_SINK(pipeline_find(pipeline, "packets")),
                               &(GstAppSinkCallbacks){.new_sample = on_packet}, pipeline, NULL);
    return pipeline_set_state(pipeline, GST_STATE_PLAYING, error);
}

static bool open_input(SoundDevice *device, Pipeline *pipeline, void *state, GError **error) {
    const Wish *wish = state;
    if (!text_is(wish->source, "auto"))
        return start(pipeline, wish->source, wish->codec, error);
    if (start(pipeline, "pulsesrc client-name=mirasink", wish->codec, NULL))
        return true;
    pipeline_deinit(pipeline);
    pipeline_init(pipeline, NULL, NULL);
    return start(pipeline, "alsasrc", wish->codec, error);
}

static void on_opened(void *data, const Failure *failure) {
    const Microphone *microphone = data;
    g_autofree char *cause = failure ? failure_cause(failure) : NULL;
    if (cause)
        microphone->failed(microphone->data, cause);
}

Microphone *microphone_new(sd_bus *bus, const char *source, VoiceCodec codec, Output *output,
                           MicrophoneCallback failed, void *data, GError **error) {
    static const SoundDeviceCalls calls = {
        .open = open_input, .free = g_free, .opened = on_opened, .message = on_message};
    OutputView video = output_view(output);
    if (!video.has_picture) {
        g_set_error(error, error_domain(), 0,
                    "there is no picture yet on which to show that the microphone is live");
        return NULL;
    }
    Microphone *microphone = g_new(Microphone, 1);
    *microphone = (Microphone){.bus = bus, .output = output, .failed = failed, .data = data};
    microphone->device = sound_device_open(
        &calls, g_memdup2(&(Wish){g_intern_string(source), codec}, sizeof(Wish)), microphone);
    Box part = video.cutout.part;
    int side = CLAMP((int)(video.height * part.size.height / 8), 16, CURSOR_MAX_SIDE);
    Overlay badge = {.image = draw_badge(side),
                     .corner = {(part.origin.x + part.size.width) * video.width - 1.5 * side,
                                part.origin.y * video.height + 0.5 * side}};
    output_set_overlay(output, OVERLAY_MICROPHONE, badge);
    cairo_surface_destroy(badge.image);
    return microphone;
}

void microphone_free(Microphone *microphone) {
    sound_device_close(microphone->device);
    output_set_overlay(microphone->output, OVERLAY_MICROPHONE, (Overlay){0});
    g_free(microphone);
}
