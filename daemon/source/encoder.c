/* Encodes the test card and its tone, or a file, in real time. */
#include "source/encoder.h"

#include <gst/app/gstappsink.h>
#include <stdatomic.h>

#include "base/error.h"
#include "base/loop.h"
#include "source/test-card.h"

#define CARD \
    "videotestsrc pattern=smpte75 ! video/x-raw,format=BGRx,width=%u,height=%u,framerate=%u/1 ! " \
    "identity name=card ! "
#define TONE "audiotestsrc freq=1000 volume=0.2 samplesperbuffer=480 ! "
#define SIZE "video/x-raw,format=I420,width=%u,height=%u,framerate=%u/1,pixel-aspect-ratio=1/1"
#define VIDEO \
    "videorate ! videoscale ! videoconvert ! capsfilter name=size caps=" SIZE \
    " ! identity name=gate ! " \
    "%s name=encoder tune=zerolatency speed-preset=ultrafast bitrate=%u key-int-max=%u ! " \
    "%s,stream-format=byte-stream ! appsink name=video"
#define AUDIO \
    "audioconvert ! audioresample ! audio/x-raw,rate=48000,channels=2%s ! appsink name=audio"

struct Encoder {
    const SourceOptions *options;
    Muxer *muxer;
    Marks *marks;
    EncoderCallback callback;
    void *data;
    GstElement *pipeline;
    GstElement *size, *codec;
    Watch watch;
    unsigned pictures; /* the video thread's */
    atomic_bool idr_wanted;
};

static bool stands_still(const Encoder *encoder) {
    return encoder->options->frames && encoder->pictures >= encoder->options->frames;
}

static GstPadProbeReturn on_card(GstPad *pad, GstPadProbeInfo *info, void *data) {
    Encoder *encoder = data;
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
    GstVideoInfo format;
    GstVideoFrame frame;
    info->data = gst_buffer_make_writable(info->data);
    if (caps && gst_video_info_from_caps(&format, caps) &&
        gst_video_frame_map(&frame, &format, info->data, GST_MAP_READWRITE)) {
        guint64 number = GST_BUFFER_OFFSET(info->data);
        test_card_draw(&frame, (unsigned)MIN(number, encoder->options->frames - 1U),
                       encoder->marks);
        gst_video_frame_unmap(&frame);
    }
    return GST_PAD_PROBE_OK;
}

/* A still screen sends no pictures, except for an IDR when asked. */
static GstPadProbeReturn on_picture(GstPad *pad, GstPadProbeInfo *info, void *data) {
    Encoder *encoder = data;
    GstBuffer *picture = info->data;
    if (atomic_exchange(&encoder->idr_wanted, false)) {
        gst_pad_push_event(
            pad, gst_video_event_new_downstream_force_key_unit(
                     GST_CLOCK_TIME_NONE, GST_CLOCK_TIME_NONE, GST_CLOCK_TIME_NONE, TRUE, 0));
    } else if (stands_still(encoder)) {
        /* The sink waits for the gap's time, which keeps the pipeline at real time. */
        gst_pad_push_event(
            pad, gst_event_new_gap(GST_BUFFER_PTS(picture), GST_BUFFER_DURATION(picture)));
        return GST_PAD_PROBE_DROP;
    }
    encoder->pictures++;
    return GST_PAD_PROBE_OK;
}

static GstFlowReturn on_encoded(GstAppSink *sink, void *data) {
    Encoder *encoder = data;
    g_autoptr(GstSample) sample = gst_app_sink_pull_sample(sink);
    GstBuffer *buffer = sample ? gst_sample_get_buffer(sample) : NULL;
    GstMapInfo map;
    if (!buffer || !gst_buffer_map(buffer, &map, GST_MAP_READ))
        return GST_FLOW_OK;
    GstClockTime running = gst_segment_to_running_time(gst_sample_get_segment(sample),
                                                       GST_FORMAT_TIME, GST_BUFFER_PTS(buffer));
    Usec time = GST_CLOCK_TIME_IS_VALID(running) ? (Usec)GST_TIME_AS_USECONDS(running) : 0;
    if (g_str_equal(GST_OBJECT_NAME(sink), "video"))
        muxer_send_video(encoder->muxer, map.data, map.size, time,
                         !GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT));
    else
        muxer_send_audio(encoder->muxer, map.data, map.size, time);
    gst_buffer_unmap(buffer, &map);
    return GST_FLOW_OK;
}

static void attach(Encoder *encoder, GstElement *bin) {
    if (!encoder->codec) {
        encoder->size = gst_bin_get_by_name(GST_BIN(bin), "size");
        encoder->codec = gst_bin_get_by_name(GST_BIN(bin), "encoder");
    }
    const struct {
        const char *name;
        GstPadProbeCallback probe;
    } points[] = {{"card", on_card}, {"gate", on_picture}, {.name = "video"}, {.name = "audio"}};
    for (size_t i = 0; i < G_N_ELEMENTS(points); i++) {
        g_autoptr(GstElement) element = gst_bin_get_by_name(GST_BIN(bin), points[i].name);
        g_autoptr(GstPad) pad = element ? gst_element_get_static_pad(element, "src") : NULL;
        if (pad)
            gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, points[i].probe, encoder, NULL);
        else if (element)
            gst_app_sink_set_callbacks(GST_APP_SINK(element),
                                       &(GstAppSinkCallbacks){.new_sample = on_encoded}, encoder,
                                       NULL);
    }
}

static GstElement *make_bin(Encoder *encoder, const char *description, GError **error) {
    GstElement *bin = gst_parse_bin_from_description_full(description, TRUE, NULL,
                                                          GST_PARSE_FLAG_FATAL_ERRORS, error);
    if (bin)
        attach(encoder, bin);
    return bin;
}

static bool build_for_file(Encoder *encoder, const char *video, const char *audio, GError **error) {
    encoder->pipeline =
        gst_parse_launch(audio ? "playbin flags=video+audio+native-video+native-audio"
                               : "playbin flags=video+native-video",
                         error);
    if (!encoder->pipeline)
        return false;
    g_autofree char *uri = gst_filename_to_uri(encoder->options->file, NULL);
    g_object_set(encoder->pipeline, "uri", uri, "video-sink", make_bin(encoder, video, error),
                 NULL);
    if (audio && !*error)
        g_object_set(encoder->pipeline, "audio-sink", make_bin(encoder, audio, error), NULL);
    return !*error;
}

static bool build(Encoder *encoder, const Choice *choice, GError **error) {
    static const char *const audio_encoders[] = {
        [WFD_AUDIO_LPCM] = ",format=S16BE",
        [WFD_AUDIO_AAC] = " ! avenc_aac ! aacparse ! audio/mpeg,stream-format=adts",
        [WFD_AUDIO_AC3] = " ! avenc_ac3",
    };
    const SourceOptions *options = encoder->options;
    WfdMode mode = choice->mode;
    bool is_h265 = options->codec == WFD_H265;
    g_autofree char *video = g_strdup_printf(
        VIDEO, mode.width, mode.height, mode.rate,
        is_h265 ? "x265enc option-string=repeat-headers=1:open-gop=0" : "x264enc", choice->kilobits,
        options->style.idr_seconds * mode.rate,
        is_h265 ? "video/x-h265,profile=main" : "video/x-h264,profile=constrained-baseline");
    g_autofree char *audio =
        choice->audio ? g_strdup_printf(AUDIO, audio_encoders[choice->audio]) : NULL;
    if (options->file)
        return build_for_file(encoder, video, audio, error);

    g_autofree char *whole = g_strdup_printf(CARD "%s %s%s", mode.width, mode.height, mode.rate,
                                             video, audio ? TONE : "", audio ? audio : "");
    encoder->pipeline = gst_parse_launch_full(whole, NULL, GST_PARSE_FLAG_FATAL_ERRORS, error);
    if (encoder->pipeline)
        attach(encoder, encoder->pipeline);
    return encoder->pipeline != NULL;
}

static void on_message(void *data) {
    Encoder *encoder = data;
    g_autoptr(GstMessage) message = gst_bus_pop(GST_ELEMENT_BUS(encoder->pipeline));
    g_autoptr(GError) error = NULL;
    if (message && GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR)
        gst_message_parse_error(message, &error, NULL);
    if (error || (message && GST_MESSAGE_TYPE(message) == GST_MESSAGE_EOS))
        encoder->callback(encoder->data, error ? error->message : NULL);
}

Encoder *encoder_new(const SourceOptions *options, const Choice *choice, Muxer *muxer, Marks *marks,
                     EncoderCallback callback, void *data, GError **error) {
    Encoder *encoder = g_new(Encoder, 1);
    *encoder = (Encoder){
        .options = options, .muxer = muxer, .marks = marks, .callback = callback, .data = data};
    g_autoptr(GError) cause = NULL;
    if (!build(encoder, choice, &cause)) {
        g_set_error(error, error_domain(), 0,
                    "%s; install gstreamer1.0-plugins-ugly and gstreamer1.0-libav", cause->message);
        encoder_free(encoder);
        return NULL;
    }
    GPollFD poll;
    gst_bus_get_pollfd(GST_ELEMENT_BUS(encoder->pipeline), &poll);
    watch_init(&encoder->watch, poll.fd, EPOLLIN, on_message, encoder);
    encoder_set_playing(encoder, false);
    return encoder;
}

void encoder_free(Encoder *encoder) {
    watch_deinit(&encoder->watch);
    if (encoder->pipeline) {
        gst_element_set_state(encoder->pipeline, GST_STATE_NULL);
        gst_object_unref(encoder->pipeline);
    }
    gst_clear_object(&encoder->size);
    gst_clear_object(&encoder->codec);
    g_free(encoder);
}

void encoder_set_playing(Encoder *encoder, bool playing) {
    gst_element_set_state(encoder->pipeline, playing ? GST_STATE_PLAYING : GST_STATE_PAUSED);
}

void encoder_force_idr(Encoder *encoder) {
    atomic_store(&encoder->idr_wanted, true);
}

void encoder_set_bit_rate(Encoder *encoder, unsigned kilobits) {
    g_object_set(encoder->codec, "bitrate", kilobits, NULL);
}

void encoder_set_mode(Encoder *encoder, WfdMode mode) {
    g_autofree char *caps = g_strdup_printf(SIZE, mode.width, mode.height, mode.rate);
    gst_util_set_object_arg(G_OBJECT(encoder->size), "caps", caps);
}
