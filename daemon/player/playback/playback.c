#include "player/playback/playback.h"

#include <gst/app/gstappsink.h>
#include <inttypes.h>

#include "lib/media/picture-limit.h"
#include "lib/media/sps-rewriter.h"
#include "player/audio/audio-decoder.h"
#include "player/decode/decoders.h"
#include "player/pipeline/pipeline.h"

#define APP_SINK "appsink sync=false async=false enable-last-sample=false"
/* reorder-ms outlasts 50 ms of jitter. With one picture's time to notice a loss, the wait stays
 * under 100 ms. */
#define CHAIN \
    "wfdreceiver name=receiver reorder-ms=60 receiver.video ! " APP_SINK " name=video " \
    "receiver.audio ! " APP_SINK " name=audio"

#define MAX_UNRELAYED_BYTES (32 << 20)
#define SAMPLE_OVERHEAD 1024
/* After a cast's end, for a key frame that is still in the socket, and for one that has come. */
#define RECEIVING_GRACE MSEC(100)
#define DECODING_GRACE SECONDS(1)
#define LARGEST_MODE_PIXELS (4096 * 2160)

struct Playback {
    Reporter reporter;
    Schedule schedule;
    Pipeline pipeline;
    FrameQueue *frames;
    Output *output;
    VideoDecoder *video;
    AudioOutput *audio;
    AudioDecoder *audio_decoder;
    bool has_no_picture, allows_h265;
    void (*relay)(void *data, GstSample *sample);
    LoopCallback relay_cursor;
    int unrelayed_bytes;
    Address source;
    CursorChannel *cursor;
    StreamFormat format;
    int agreed_pixels, is_in_standby; /* atomic */

    /* Used only by the thread that calls playback_play. */
    StreamFormat arriving;
    SpsRewriter sps_rewriter;
    Colour colour; /* of the last SPS */
    bool is_refused;

    struct {
        Usec time;
        uint64_t bytes, frames;
    } last_count;
};

static const struct {
    const char *message;
    ReportLevel level;
    FailureCode code;
} problems[] = {
    {"wfd-encrypted", REPORT_FATAL, FAILURE_HDCP_ENCRYPTED},
    {"wfd-hdcp-announced", REPORT_WARNING, FAILURE_HDCP_ANNOUNCED},
    {"wfd-unsupported-video", REPORT_FATAL, FAILURE_VIDEO_CODEC_UNSUPPORTED},
    {"wfd-unsupported-audio", REPORT_WARNING, FAILURE_AUDIO_CODEC_UNSUPPORTED},
    {"wfd-unsupported-lpcm", REPORT_WARNING, FAILURE_LPCM_UNSUPPORTED},
};

/* The decoder gets no frame of a format that it was not made for. */
static void follow_format(Playback *playback, WfdVideoCodec codec) {
    SpsOrigin origin = codec == WFD_H264 ? playback->sps_rewriter.origin : (SpsOrigin){0};
    const StreamFormat *before = &playback->arriving;
    if (codec == before->codec && origin.left == before->origin.left &&
        origin.top == before->origin.top)
        return;
    playback->arriving = (StreamFormat){codec, origin};
    frame_queue_set_closed(playback->frames, true);
    pipeline_post(&playback->pipeline,
                  gst_structure_new("format", "codec", G_TYPE_UINT, codec, "left", G_TYPE_UINT,
                                    origin.left, "top", G_TYPE_UINT, origin.top, NULL));
}

static GstBuffer *rewrite_sps(Playback *playback, GstBuffer *frame) {
    GstMapInfo map;
    if (!gst_buffer_map(frame, &map, GST_MAP_READ))
        return gst_buffer_ref(frame);
    SpsRewriting result = sps_rewriter_add(&playback->sps_rewriter, map.data, map.size);
    gst_buffer_unmap(frame, &map);
    if (result.needs_idr)
        frame_queue_need_idr(playback->frames);

    GstBuffer *rewritten = NULL;
    if (result.replacement) {
        g_autoptr(GBytes) bytes = g_byte_array_free_to_bytes(result.replacement);
        rewritten = gst_buffer_new_wrapped_bytes(bytes);
        gst_buffer_copy_into(rewritten, frame, GST_BUFFER_COPY_METADATA, 0, (gsize)-1);
    } else {
        rewritten = gst_buffer_ref(frame);
    }
    return result.is_out_of_order ? frame_add_mark(rewritten, MARK_HIDDEN, 1) : rewritten;
}

static bool may_decode(Playback *playback, WfdVideoCodec codec, GstBuffer *frame) {
    GstMapInfo map;
    if (playback->is_refused || !gst_buffer_map(frame, &map, GST_MAP_READ))
        return false;
    PictureCheck check = picture_limit_check(codec, map.data, map.size,
                                             (uint32_t)g_atomic_int_get(&playback->agreed_pixels));
    gst_buffer_unmap(frame, &map);
    if (check.verdict == PICTURES_UNREADABLE)
        frame_queue_note_loss(playback->frames);
    if (check.verdict == PICTURES_TOO_LARGE) {
        g_autofree char *size =
            g_strdup_printf("%" PRIu64 "x%" PRIu64, check.pictures.width, check.pictures.height);
        playback->is_refused = true;
        pipeline_post(&playback->pipeline,
                      gst_structure_new("too-large", "size", G_TYPE_STRING, size, "references",
                                        G_TYPE_UINT, check.pictures.references, NULL));
    }
    if (check.verdict == PICTURES_FIT && check.pictures.width)
        playback->colour = sps_colour(&check.pictures);
    return check.verdict == PICTURES_FIT;
}

static void play_frame(Playback *playback, WfdVideoCodec codec, GstBuffer *frame) {
    if ((codec == WFD_H265 && !playback->allows_h265) || !may_decode(playback, codec, frame))
        return;
    frame = codec == WFD_H264 ? rewrite_sps(playback, frame) : gst_buffer_ref(frame);
    follow_format(playback, codec);
    frame_queue_push(playback->frames, frame_add_mark(frame, MARK_COLOUR, playback->colour + 1));
}

void playback_play(Playback *playback, GstSample *sample) {
    const GstCaps *caps = gst_sample_get_caps(sample);
    const char *type = gst_structure_get_name(gst_caps_get_structure(caps, 0));
    GstBuffer *buffer = gst_sample_get_buffer(sample);
    if (g_str_has_prefix(type, "audio/")) {
        if (playback->audio_decoder)
            audio_decoder_push(playback->audio_decoder, sample);
    } else if (playback->has_no_picture) {
        frame_queue_pass_over(playback->frames, buffer);
    } else {
        play_frame(playback, g_str_equal(type, decoders_video_type(WFD_H264)) ? WFD_H264 : WFD_H265,
                   buffer);
    }
}

static int cost_of(GstSample *sample) {
    return (int)gst_buffer_get_size(gst_sample_get_buffer(sample)) + SAMPLE_OVERHEAD;
}

static GstFlowReturn on_sample(GstAppSink *sink, void *data) {
    Playback *playback = data;
    g_autoptr(GstSample) sample = gst_app_sink_pull_sample(sink);
    if (g_atomic_int_get(&playback->is_in_standby))
        return GST_FLOW_OK;
    if (sample && !playback->relay)
        playback_play(playback, sample);
    /* A main thread that has fallen this far behind loses frames as a network would. */
    else if (sample && g_atomic_int_get(&playback->unrelayed_bytes) < MAX_UNRELAYED_BYTES) {
        g_atomic_int_add(&playback->unrelayed_bytes, cost_of(sample));
        pipeline_post(&playback->pipeline,
                      gst_structure_new("received", "sample", GST_TYPE_SAMPLE, sample, NULL));
    }
    return GST_FLOW_OK;
}

static void on_idr_needed(void *data, bool needed) {
    Playback *playback = data;
    pipeline_post(&playback->pipeline,
                  gst_structure_new("key-frame", "needed", G_TYPE_BOOLEAN, needed, NULL));
}

/* Runs on the receiver's thread, so that a loss keeps its place among the frames. */
static GstBusSyncReply on_receiver_message(GstBus *bus, GstMessage *message, void *data) {
    Playback *playback = data;
    if (gst_message_has_name(message, "wfd-key-frame-needed") && !playback->relay)
        frame_queue_note_loss(playback->frames);
    else if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ELEMENT)
        pipeline_post(&playback->pipeline, gst_structure_copy(gst_message_get_structure(message)));
    return GST_BUS_PASS;
}

static void refuse_pictures(const Playback *playback, const GstStructure *pictures) {
    unsigned references = 0;
    gst_structure_get_uint(pictures, "references", &references);
    report(&playback->reporter, REPORT_FATAL,
           FAILURE(FAILURE_PICTURE_TOO_LARGE, gst_structure_get_string(pictures, "size"),
                   FAILURE_NUMBER(references + 1LL)));
}

static void on_message(void *data, GstMessage *message) {
    Playback *playback = data;
    gboolean needed = FALSE;
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
        g_autofree char *cause = message_describe_error(message);
        report(&playback->reporter, REPORT_FATAL, FAILURE(FAILURE_STREAM_OTHER, cause));
    } else if (gst_message_has_name(message, "received")) {
        GstSample *sample = gst_value_get_sample(
            gst_structure_get_value(gst_message_get_structure(message), "sample"));
        g_atomic_int_add(&playback->unrelayed_bytes, -cost_of(sample));
        if (!playback->is_in_standby)
            playback->relay(playback->reporter.data, sample);
    } else if (gst_message_has_name(message, "wfd-key-frame-needed")) {
        frame_queue_note_loss(playback->frames);
    } else if (gst_message_has_name(message, "wfd-copy-needs-key-frame")) {
        frame_queue_need_idr(playback->frames);
    } else if (gst_message_has_name(message, "too-large")) {
        refuse_pictures(playback, gst_message_get_structure(message));
    } else if (gst_structure_get_boolean(gst_message_get_structure(message), "needed", &needed)) {
        playback->reporter.idr_needed(playback->reporter.data, needed);
    } else if (gst_message_has_name(message, "format")) {
        StreamFormat *format = &playback->format;
        gst_structure_get(gst_message_get_structure(message), "codec", G_TYPE_UINT, &format->codec,
                          "left", G_TYPE_UINT, &format->origin.left, "top", G_TYPE_UINT,
                          &format->origin.top, NULL);
        if (playback->video)
            video_decoder_set_format(playback->video, *format);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(problems); i++)
        if (gst_message_has_name(message, problems[i].message))
            report(&playback->reporter, problems[i].level, FAILURE(problems[i].code));
}

static bool start_receiving(Playback *playback, const PlaybackSetup *setup, GError **error) {
    Pipeline *pipeline = &playback->pipeline;
    address_parse(&playback->source, setup->source, 0, NULL);
    if (!pipeline_append(pipeline, NULL, CHAIN, error))
        return false;
    g_object_set(pipeline_find(pipeline, "receiver"), "fd", setup->socket, "source", setup->source,
                 "h265", setup->allows_h265, "rtcp-fd", setup->rtcp_socket, "skip-waiting",
                 setup->is_late, "copy-continues", setup->copy.continues, "copy-fd",
                 setup->copy.is_wanted ? setup->copy.socket : -1, NULL);
    gst_app_sink_set_callbacks(GST_APP_SINK(pipeline_find(pipeline, "video")),
                               &(GstAppSinkCallbacks){.new_sample = on_sample}, playback, NULL);
    gst_app_sink_set_callbacks(GST_APP_SINK(pipeline_find(pipeline, "audio")),
                               &(GstAppSinkCallbacks){.new_sample = on_sample}, playback, NULL);
    gst_bus_set_sync_handler(pipeline->bus, on_receiver_message, playback, NULL);

    /* With a base time of zero, sound that is stamped before the first picture is not clipped. */
    gst_element_set_start_time(pipeline->element, GST_CLOCK_TIME_NONE);
    gst_element_set_base_time(pipeline->element, 0);
    return pipeline_set_state(pipeline, GST_STATE_PLAYING, error);
}

Playback *playback_new(const PlaybackSetup *setup, const Reporter *reporter, GError **error) {
    Playback *playback = g_new0(Playback, 1);
    playback->reporter = *reporter;
    playback->output = setup->output;
    playback->last_count.time = usec_now();
    playback->has_no_picture = setup->has_no_picture;
    playback->allows_h265 = setup->allows_h265;
    playback_set_agreed_pixels(playback, setup->agreed_pixels);
    playback->relay = setup->relay;
    playback->relay_cursor = setup->relay_cursor;
    schedule_init(&playback->schedule, setup->latency, setup->is_in_multiroom);
    pipeline_init(&playback->pipeline, on_message, playback);
    playback->frames = frame_queue_new(&playback->schedule, on_idr_needed, playback);

    if (setup->sound) {
        playback->audio = audio_output_new(setup->sound, &setup->channels, &playback->schedule,
                                           &playback->reporter);
        playback->audio_decoder = audio_decoder_new(playback->audio, &playback->reporter);
    }
    if (setup->socket >= 0 && !start_receiving(playback, setup, error))
        g_clear_pointer(&playback, playback_free);
    return playback;
}

void playback_free(Playback *playback) {
    /* The receiver stops first, but its bus carries the frame queue's messages until the decoder
     * has too. */
    gst_element_set_state(playback->pipeline.element, GST_STATE_NULL);
    g_clear_pointer(&playback->cursor, cursor_channel_free);
    output_set_overlay(playback->output, OVERLAY_POINTER, (Overlay){0});
    g_clear_pointer(&playback->audio_decoder, audio_decoder_free);
    g_clear_pointer(&playback->audio, audio_output_free);
    g_clear_pointer(&playback->video, video_decoder_free);
    pipeline_deinit(&playback->pipeline);
    frame_queue_free(playback->frames);
    schedule_deinit(&playback->schedule);
    g_free(playback);
}

void playback_move_stream(Playback *playback, int socket) {
    Pipeline *pipeline = &playback->pipeline;
    g_autoptr(GError) error = NULL;
    gst_element_set_state(pipeline->element, GST_STATE_READY);
    g_object_set(pipeline_find(pipeline, "receiver"), "fd", socket, "rtcp-fd", -1, "skip-waiting",
                 FALSE, NULL);
    if (!pipeline_set_state(pipeline, GST_STATE_PLAYING, &error))
        report(&playback->reporter, REPORT_FATAL, FAILURE(FAILURE_STREAM_OTHER, error->message));
}

static void on_cursor_changed(void *data) {
    Playback *playback = data;
    output_set_overlay(playback->output, OVERLAY_POINTER, cursor_channel_pointer(playback->cursor));
    if (playback->relay_cursor)
        playback->relay_cursor(playback->reporter.data);
}

void playback_follow_cursor(Playback *playback, int socket) {
    if (!playback->cursor)
        playback->cursor =
            cursor_channel_new(socket, &playback->source, on_cursor_changed, playback);
}

void playback_add_cursor(Playback *playback, const uint8_t *datagram, size_t size) {
    playback_follow_cursor(playback, -1);
    cursor_channel_add(playback->cursor, datagram, size);
}

const SourceCursor *playback_cursor(const Playback *playback) {
    return playback->cursor ? cursor_channel_state(playback->cursor) : NULL;
}

bool playback_open_video(Playback *playback, const VideoSetup *setup, GError **error) {
    VideoSetup with_format = *setup;
    with_format.format = playback->format;
    playback->video = video_decoder_new(&with_format, playback->frames, &playback->schedule,
                                        &playback->reporter, error);
    return playback->video != NULL;
}

void playback_set_standby(Playback *playback, bool is_in_standby) {
    if (playback->is_in_standby && !is_in_standby) {
        frame_queue_clear(playback->frames);
        frame_queue_note_loss(playback->frames);
    }
    g_atomic_int_set(&playback->is_in_standby, is_in_standby);
}

bool playback_is_relayed(const Playback *playback) {
    return playback->relay != NULL;
}

void playback_set_in_multiroom(Playback *playback, bool is_in_multiroom) {
    if (schedule_set_in_multiroom(&playback->schedule, is_in_multiroom) && playback->audio)
        audio_output_realign(playback->audio);
}

void playback_need_idr(Playback *playback) {
    frame_queue_need_idr(playback->frames);
}

Usec playback_need(Playback *playback) {
    return schedule_need(&playback->schedule, playback->audio != NULL);
}

unsigned playback_missing_channels(Playback *playback) {
    return playback->audio ? audio_output_missing_channels(playback->audio) : 0;
}

void playback_set_latency(Playback *playback, LatencyMode mode, bool adapts, Usec shift) {
    schedule_set_mode(&playback->schedule, mode, adapts);
    if (schedule_set_shift(&playback->schedule, shift) && playback->audio)
        audio_output_realign(playback->audio);
}

void playback_set_volume(Playback *playback, double volume, bool mute) {
    if (playback->audio)
        audio_output_set_volume(playback->audio, volume, mute);
}

void playback_set_agreed_pixels(Playback *playback, uint32_t pixels) {
    g_atomic_int_set(&playback->agreed_pixels, (int)MIN(pixels, LARGEST_MODE_PIXELS));
}

void playback_record(Playback *playback, int socket) {
    g_object_set(pipeline_find(&playback->pipeline, "receiver"), "copy-continues", FALSE, "copy-fd",
                 socket, NULL);
    frame_queue_need_idr(playback->frames);
}

bool playback_owes_picture(Playback *playback, Usec waited) {
    bool is_due = playback->video && video_decoder_figures(playback->video).shown > 0;
    OutputView view = output_view(playback->output);
    /* In standby the output has forgotten it. */
    bool has_shown = is_due && (view.path.scaler || !view.has_picture);
    return !has_shown && !playback->has_no_picture &&
           waited < (frame_queue_has_had_idr(playback->frames) ? DECODING_GRACE : RECEIVING_GRACE);
}

VideoDecoder *playback_video(Playback *playback) {
    return playback->video;
}

GstStructure *playback_statistics(Playback *playback) {
    GstStructure *statistics = NULL;
    g_object_get(pipeline_find(&playback->pipeline, "receiver"), "stats", &statistics, NULL);
    guint64 bytes = 0;
    gst_structure_get_uint64(statistics, "bytes", &bytes);
    VideoFigures video =
        playback->video ? video_decoder_figures(playback->video) : (VideoFigures){0};
    Usec now = usec_now();
    uint64_t elapsed = (uint64_t)MAX(now - playback->last_count.time, 1);

    const struct {
        const char *name;
        guint64 value;
    } fields[] = {
        {"bit-rate",
         gst_util_uint64_scale(bytes - playback->last_count.bytes, SECONDS(8), elapsed)},
        {"frame-rate", gst_util_uint64_scale_round(video.shown - playback->last_count.frames,
                                                   SECONDS(1), elapsed)},
        {"width", video.width},
        {"height", video.height},
        {"frames-shown", video.shown},
        {"frames-dropped", video.hidden + frame_queue_dropped_count(playback->frames)},
        {"frames-concealed", video.damaged},
        {"video-delay-us", (guint64)video.delay},
        {"queue-delay-us", (guint64)MAX(video.queue_delay, 0)},
        {"decode-delay-us", (guint64)MAX(video.decode_delay, 0)},
        {"convert-delay-us", (guint64)MAX(video.delay - video.queue_delay - video.decode_delay, 0)},
        {"audio-delay-us", (guint64)MAX(schedule_sound_delay(&playback->schedule, now), 0)},
        {"cursor-packets-bad", playback->cursor ? cursor_channel_bad_count(playback->cursor) : 0},
        {"audio-output-open", playback->audio && audio_output_is_open(playback->audio)},
        {"audio-frames-decoded",
         playback->audio_decoder ? audio_decoder_decoded_count(playback->audio_decoder) : 0},
        {"audio-gaps", playback->audio ? audio_output_gap_count(playback->audio) : 0},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        gst_structure_set(statistics, fields[i].name, G_TYPE_UINT64, fields[i].value, NULL);

    playback->last_count.time = now;
    playback->last_count.bytes = bytes;
    playback->last_count.frames = video.shown;
    return statistics;
}
