/* The pipeline ends after the decoder, in a sink that gets no pictures. The decoder's questions
 * about formats and buffers are answered here. */
#include "player/decode/video-decoder.h"

#include "base/log.h"
#include "base/time-slice.h"
#include "lib/playout/decoder-watch.h"
#include "player/decode/decoders.h"
#include "player/decode/feeder.h"

#define MAX_RESTARTS 5
/* One picture after each IDR is not recovery. */
#define RECOVERY_PICTURES 20
/* A picture that is earlier than this has a wrong timestamp. */
#define MAX_MULTIROOM_WAIT MSEC(60)

struct VideoDecoder {
    VideoSetup setup;
    FrameQueue *queue;
    Schedule *schedule;
    const Reporter *reporter;
    unsigned decoder_index;
    bool avoids_tiled; /* the output could not read such a picture */
    bool is_showing;

    /* These do not change while the pipeline runs. */
    Pipeline pipeline;
    Feeder feeder;
    bool is_hardware, allows_tiled;
    const char *converter;

    /* Guards the fields below; hardware decoders give out pictures on a thread of their own. */
    GMutex lock;
    GCond has_room;
    DecoderWatch watch;
    bool is_stopping;
    uint64_t dropped; /* by the queue, when the decoder was last fed */
    VideoFigures figures;
    GArray *delays;    /* or NULL */
    GstCaps *accepted; /* as the decoder was last told */
    GstCaps *caps;     /* of what it gives out */
    Usec fed_at;       /* these two are of the last frame, for a decoder that drops the marks */
    uint64_t colour_mark;
    unsigned restarts;
};

static Usec wait_for_room(void *data) {
    VideoDecoder *video = data;
    uint64_t dropped = frame_queue_dropped_count(video->queue);
    LOCK_BLOCK(&video->lock);
    if (dropped != video->dropped)
        decoder_watch_note_overload(&video->watch);
    video->dropped = dropped;
    for (Usec until; video->is_hardware && !video->is_stopping &&
                     usec_now() < (until = decoder_watch_wait_until(&video->watch));)
        g_cond_wait_until(&video->has_room, &video->lock, until);
    return decoder_watch_time_inside(&video->watch);
}

static void note_fed(void *data, GstBuffer *frame) {
    VideoDecoder *video = data;
    WatchedFrame watched = {.size = gst_buffer_get_size(frame),
                            .is_idr = !GST_BUFFER_FLAG_IS_SET(frame, GST_BUFFER_FLAG_DELTA_UNIT),
                            .is_damaged = frame_queue_has_loss_since_idr(video->queue)};
    LOCK_BLOCK(&video->lock);
    video->fed_at = MAX(usec_now(), video->fed_at + 1);
    video->colour_mark = frame_read_mark(frame, MARK_COLOUR);
    frame_add_mark(frame, MARK_FED, (uint64_t)video->fed_at);
    DecoderVerdict verdict = decoder_watch_add_frame(&video->watch, watched, video->fed_at);
    if (verdict != DECODER_WORKS)
        pipeline_post(&video->pipeline,
                      gst_structure_new_empty(verdict == DECODER_STALLED ? "stalled" : "overfed"));
}

/* In multiroom, when the picture is to appear; otherwise, or if that is past, 0. */
static Usec presentation_time(const VideoDecoder *video, GstBuffer *picture) {
    Usec time =
        schedule_show_time(video->schedule, (Usec)GST_TIME_AS_USECONDS(GST_BUFFER_PTS(picture)));
    Usec early = time - usec_now();
    return early > 0 && early < MAX_MULTIROOM_WAIT ? time : 0;
}

/* The colour is the SPS's. Decoders overlook a change of it, or state their driver's default. */
static Picture make_picture(VideoDecoder *video, GstBuffer *buffer) {
    Picture picture = video->caps ? picture_new(buffer, video->caps) : (Picture){0};
    uint64_t mark = frame_read_mark(buffer, MARK_COLOUR);
    GstVideoColorimetry colour =
        colour_to_colorimetry((Colour)(MAX(mark ? mark : video->colour_mark, 1) - 1));
    if (picture.buffer && GST_VIDEO_INFO_IS_YUV(&picture.format) &&
        !gst_video_colorimetry_is_equal(&colour, &picture.format.colorimetry)) {
        g_autofree char *name = gst_video_colorimetry_to_string(&colour);
        picture_clear(&picture);
        video->caps = gst_caps_make_writable(video->caps);
        gst_caps_set_simple(video->caps, "colorimetry", G_TYPE_STRING, name, NULL);
        picture = picture_new(buffer, video->caps);
    }
    video->figures.width = (unsigned)picture.format.width;
    video->figures.height = (unsigned)picture.format.height;
    picture.is_from_hardware = video->is_hardware;
    picture.converter = video->converter;
    return picture;
}

static Picture note_decoded(VideoDecoder *video, GstBuffer *buffer) {
    bool damaged = GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_CORRUPTED);
    bool hidden = frame_read_mark(buffer, MARK_HIDDEN);
    if (damaged)
        frame_queue_need_idr(video->queue);
    LOCK_BLOCK(&video->lock);
    decoder_watch_add_picture(&video->watch, (Usec)frame_read_mark(buffer, MARK_FED), usec_now());
    g_cond_signal(&video->has_room);
    video->figures.damaged += damaged;
    video->figures.hidden += hidden;
    return hidden ? (Picture){0} : make_picture(video, buffer);
}

static GstPadProbeReturn on_decoded(GstPad *pad, GstPadProbeInfo *info, void *data) {
    VideoDecoder *video = data;
    g_autoptr(GstBuffer) buffer = g_steal_pointer(&info->data);
    g_auto(Picture) picture = note_decoded(video, buffer);
    if (picture.buffer &&
        output_put(video->setup.output, &picture, presentation_time(video, buffer))) {
        LOCK_BLOCK(&video->lock);
        video->figures.hidden++;
    }
    return GST_PAD_PROBE_HANDLED;
}

static GstPadProbeReturn on_event(GstPad *pad, GstPadProbeInfo *info, void *data) {
    VideoDecoder *video = data;
    GstEvent *event = GST_PAD_PROBE_INFO_EVENT(info);
    if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS) {
        GstCaps *caps = NULL;
        gst_event_parse_caps(event, &caps);
        LOCK_BLOCK(&video->lock);
        gst_caps_replace(&video->caps, caps);
    }
    return GST_PAD_PROBE_OK;
}

static void answer_caps(VideoDecoder *video, GstQuery *query) {
    GstCaps *filter = NULL;
    gst_query_parse_caps(query, &filter);
    g_autoptr(GstCaps) accepted = output_accepted_caps(video->setup.output, video->allows_tiled);
    g_autoptr(GstCaps) result =
        filter ? gst_caps_intersect_full(accepted, filter, GST_CAPS_INTERSECT_FIRST)
               : gst_caps_ref(accepted);
    gst_query_set_caps_result(query, result);
    LOCK_BLOCK(&video->lock);
    gst_caps_replace(&video->accepted, accepted);
}

static GstPadProbeReturn on_query(GstPad *pad, GstPadProbeInfo *info, void *data) {
    VideoDecoder *video = data;
    GstQuery *query = GST_PAD_PROBE_INFO_QUERY(info);
    if (GST_QUERY_TYPE(query) == GST_QUERY_CAPS)
        answer_caps(video, query);
    else if (GST_QUERY_TYPE(query) == GST_QUERY_ALLOCATION)
        picture_answer_allocation(query, video->is_hardware);
    else
        return GST_PAD_PROBE_OK;
    return GST_PAD_PROBE_HANDLED;
}

static void on_ready(void *data, GstBuffer *picture, Usec decoded_at, Usec taken_at) {
    VideoDecoder *video = data;
    Usec now = usec_now();
    Usec arrival = frame_arrival(picture);
    Usec fed_at = (Usec)frame_read_mark(picture, MARK_FED);
    LOCK_BLOCK(&video->lock);
    fed_at = fed_at ? fed_at : video->fed_at;
    VideoFigures *figures = &video->figures;
    figures->shown++;
    if (arrival) {
        Usec delay = now - arrival;
        Usec weight = (Usec)MIN(figures->shown, 16);
        figures->delay += (delay - figures->delay) / weight;
        figures->queue_delay += (fed_at - arrival - figures->queue_delay) / weight;
        figures->decode_delay += (decoded_at - fed_at - figures->decode_delay) / weight;
        if (video->delays)
            g_array_append_val(video->delays, delay);
    }
    /* Time in the mailbox is left out: in multiroom, decoding earlier would only lengthen it. */
    schedule_note_decode_time(video->schedule, MAX(decoded_at - fed_at, 0) + now - taken_at);
    if (figures->shown % RECOVERY_PICTURES == 0)
        video->restarts = 0;
}

static void on_message(void *data, GstMessage *message);

static bool start_pipeline(VideoDecoder *video, GError **error) {
    const VideoSetup *setup = &video->setup;
    Pipeline *pipeline = &video->pipeline;
    if (!setup->decoders[setup->format.codec])
        return failure_to_error(error, FAILURE(FAILURE_VIDEO_CODEC_UNSUPPORTED));
    const char *name = setup->decoders[setup->format.codec][video->decoder_index];
    video->figures.decoder = g_intern_string(name);
    video->is_hardware = decoders_is_hardware(name);
    video->converter = hardware_converter_for(name);
    video->allows_tiled = !video->avoids_tiled && !setup->reads_pictures && video->converter;

    pipeline_init(pipeline, on_message, video);
    pipeline->time_slice = TIME_SLICE_LONG;
    GstElement *decoder = decoder_chain_append(pipeline, name, setup->format, error);
    if (!decoder || !pipeline_append(pipeline, decoder, "fakesink name=end async=false", error))
        return false;
    GstPad *decoded = decoder->srcpads->data;
    gst_pad_add_probe(decoded, GST_PAD_PROBE_TYPE_BUFFER, on_decoded, video, NULL);
    gst_pad_add_probe(decoded, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, on_event, video, NULL);
    gst_pad_add_probe(pipeline_find(pipeline, "end")->sinkpads->data,
                      GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM | GST_PAD_PROBE_TYPE_PUSH, on_query,
                      video, NULL);
    feeder_init(&video->feeder, pipeline, video->queue,
                &(FeederCallbacks){.wait = wait_for_room, .note = note_fed, .data = video});
    frame_queue_set_closed(video->queue, false);
    return pipeline_set_state(pipeline, video->is_showing ? GST_STATE_PLAYING : GST_STATE_READY,
                              error);
}

/* The last picture stays on the screen. */
static void stop_pipeline(VideoDecoder *video) {
    frame_queue_set_closed(video->queue, true);
    g_mutex_lock(&video->lock);
    video->is_stopping = true;
    g_cond_signal(&video->has_room);
    g_mutex_unlock(&video->lock);
    pipeline_deinit(&video->pipeline);
    LOCK_BLOCK(&video->lock);
    video->is_stopping = false;
    video->watch = (DecoderWatch){0};
    gst_clear_caps(&video->accepted);
    gst_clear_caps(&video->caps);
}

static bool fall_back(VideoDecoder *video, const char *cause) {
    char *const *decoders = video->setup.decoders[video->setup.format.codec];
    if (!decoders || !decoders[video->decoder_index + 1])
        return false;
    decoders += video->decoder_index;
    report(video->reporter, REPORT_WARNING,
           FAILURE(FAILURE_DECODER_REPLACED, decoders[0], cause, decoders[1]));
    video->decoder_index++;
    return true;
}

static bool start_with_any_decoder(VideoDecoder *video, GError **error) {
    for (;;) {
        g_autoptr(GError) cause = NULL;
        if (start_pipeline(video, &cause))
            return true;
        stop_pipeline(video);
        if (!fall_back(video, cause->message)) {
            g_propagate_error(error, g_steal_pointer(&cause));
            return false;
        }
    }
}

/* One that does not show is started once it does. */
static void restart(VideoDecoder *video) {
    g_autoptr(GError) error = NULL;
    stop_pipeline(video);
    if (video->is_showing && !start_with_any_decoder(video, &error))
        report(video->reporter, REPORT_FATAL, FAILURE(FAILURE_PICTURE_OTHER, error->message));
}

static void give_up(VideoDecoder *video, const char *cause) {
    stop_pipeline(video);
    report(video->reporter, REPORT_FATAL,
           FAILURE(FAILURE_NOT_DECODABLE, video->figures.decoder, cause));
}

static bool count_restart(VideoDecoder *video) {
    LOCK_BLOCK(&video->lock);
    return ++video->restarts <= MAX_RESTARTS;
}

static void on_message(void *data, GstMessage *message) {
    VideoDecoder *video = data;
    g_autofree char *cause = GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR
                                 ? message_describe_error(message)
                                 : g_strdup("it gives out no pictures");
    log_debug("the picture's pipeline has stopped: %s", cause);
    if (gst_message_has_name(message, "overfed") || fall_back(video, cause) || count_restart(video))
        restart(video);
    else
        give_up(video, cause);
}

/* It may be due to the decoder's buffers. */
static void on_output_failure(void *data, const Failure *failure, const Picture *picture) {
    VideoDecoder *video = data;
    g_autofree char *cause = failure_explain(failure);
    bool is_for_tiles = picture && picture_is_tiled(picture) && !video->avoids_tiled;
    video->avoids_tiled |= is_for_tiles;
    if (!picture)
        report(video->reporter, REPORT_FATAL, failure);
    else if (is_for_tiles || fall_back(video, cause))
        restart(video);
    else
        give_up(video, cause);
}

static bool accepts_other_caps(VideoDecoder *video) {
    g_autoptr(GstCaps) accepted = output_accepted_caps(video->setup.output, video->allows_tiled);
    LOCK_BLOCK(&video->lock);
    return video->caps && video->accepted && !gst_caps_is_equal(accepted, video->accepted);
}

/* Hardware may now be able to share its buffers. */
static void on_new_backend(void *data) {
    VideoDecoder *video = data;
    if (video->converter && accepts_other_caps(video))
        restart(video);
}

VideoDecoder *video_decoder_new(const VideoSetup *setup, FrameQueue *queue, Schedule *schedule,
                                const Reporter *reporter, GError **error) {
    VideoDecoder *video = g_new(VideoDecoder, 1);
    *video =
        (VideoDecoder){.setup = *setup, .queue = queue, .schedule = schedule, .reporter = reporter};
    g_mutex_init(&video->lock);
    g_cond_init(&video->has_room);
    if (!start_with_any_decoder(video, error))
        g_clear_pointer(&video, video_decoder_free);
    return video;
}

void video_decoder_free(VideoDecoder *video) {
    video_decoder_set_showing(video, false);
    g_clear_pointer(&video->delays, g_array_unref);
    g_mutex_clear(&video->lock);
    g_cond_clear(&video->has_room);
    g_free(video);
}

void video_decoder_set_showing(VideoDecoder *video, bool shows) {
    video->is_showing = shows;
    if (shows)
        output_start(video->setup.output, &(OutputClient){.on_ready = on_ready,
                                                          .on_failure = on_output_failure,
                                                          .on_new_backend = on_new_backend,
                                                          .data = video});
    else
        output_stop(video->setup.output, video);
    if (!shows || !video->pipeline.element ||
        !pipeline_set_state(&video->pipeline, GST_STATE_PLAYING, NULL))
        restart(video);
}

void video_decoder_set_format(VideoDecoder *video, StreamFormat format) {
    if (format.codec != video->setup.format.codec)
        video->decoder_index = 0;
    video->setup.format = format;
    restart(video);
}

void video_decoder_set_decoders(VideoDecoder *video,
                                char *const *const decoders[WFD_VIDEO_CODECS]) {
    for (WfdVideoCodec codec = 0; codec < WFD_VIDEO_CODECS; codec++)
        video->setup.decoders[codec] = decoders[codec];
    video->decoder_index = 0;
    restart(video);
}

VideoFigures video_decoder_figures(VideoDecoder *video) {
    LOCK_BLOCK(&video->lock);
    return video->figures;
}

void video_decoder_record_delays(VideoDecoder *video) {
    LOCK_BLOCK(&video->lock);
    video->delays = g_array_new(FALSE, FALSE, sizeof(Usec));
}

GArray *video_decoder_take_delays(VideoDecoder *video) {
    LOCK_BLOCK(&video->lock);
    return g_steal_pointer(&video->delays);
}

VideoPath video_decoder_path(VideoDecoder *video) {
    VideoPath path = {video->figures.decoder,
                      video->decoder_index ? FAILURE_DECODER_FAILED : FAILURE_NONE,
                      output_view(video->setup.output).path};
    if (path.output.obstacle == FAILURE_BUFFERS_NOT_SHARED && video->setup.reads_pictures &&
        g_str_has_prefix(path.decoder, "va"))
        path.output.obstacle = FAILURE_PICTURES_ARE_READ;
    return path;
}
