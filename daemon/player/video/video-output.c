#include "player/video/video-output.h"

#include <gst/app/gstappsrc.h>
#include <gst/video/video.h>

#include "base/log.h"
#include "base/time-slice.h"
#include "player/display/screen.h"
#include "player/playback/decoders.h"
#include "player/video/cursor-painter.h"

#define SOURCE \
    "appsrc name=source is-live=true format=time " \
    "caps=%s,stream-format=byte-stream,alignment=au"

/* A decoder has stalled when it gives no picture after an IDR, more frames than its buffer holds,
 * and this much time. */
#define STALL_FRAMES 20
#define STALL_TIME MSEC(700)
#define MAX_RESTARTS_WITHOUT_PICTURE 5
/* waylandsink drops a picture that comes before the compositor has drawn the last. On a still
 * screen no other picture follows, so the last one is repeated. */
#define REPEAT_AFTER MSEC(50)
#define MAX_REPEATS 4
/* The pointer waits this long for a picture that would draw it anyway. */
#define POINTER_INTERVAL MSEC(17)
/* A picture that is earlier than this has a wrong timestamp. */
#define MAX_MULTIROOM_WAIT MSEC(60)

struct VideoOutput {
    VideoSetup setup;
    FrameQueue *queue;
    Schedule *schedule;
    const Reporter *reporter;
    Pipeline pipeline;
    Screen screen;
    Cropper cropper;
    unsigned decoder_index;

    /* Guards the fields below; hardware decoders give out pictures on a thread of their own. */
    GMutex lock;
    VideoFigures figures;
    GstSample *last_picture;
    double display_aspect;
    Usec fed_at, decoded_at;
    Usec unanswered_since; /* the first IDR since the last picture, or 0 */
    unsigned unanswered, restarts;
    unsigned given_to_sink; /* in this pipeline, with repeats */
    Pointer pointer;        /* with a reference to its shape */
    CursorPainter painter;
    bool pointer_has_changed, is_redrawing;
    Usec drawn_at;
};

GstSample *video_output_last_picture(VideoOutput *video) {
    LOCK_BLOCK(&video->lock);
    return video->last_picture ? gst_sample_ref(video->last_picture) : NULL;
}

/* The last picture itself, or a copy that is ready for a pointer that has changed; or NULL. */
static GstBuffer *picture_to_repeat(VideoOutput *video, const GstCaps *caps) {
    LOCK_BLOCK(&video->lock);
    GstSample *last = video->last_picture;
    bool is_usable = last && caps && gst_caps_is_equal(caps, gst_sample_get_caps(last));
    video->is_redrawing = is_usable && video->pointer_has_changed;
    video->pointer_has_changed = false;
    if (video->is_redrawing)
        return cursor_painter_undo(&video->painter, gst_sample_get_buffer(last), caps);
    return is_usable ? gst_buffer_ref(gst_sample_get_buffer(last)) : NULL;
}

static void repeat_last_picture(VideoOutput *video) {
    GstPad *input = video->screen.input;
    GST_PAD_STREAM_LOCK(input);
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(input);
    GstBuffer *picture = picture_to_repeat(video, caps);
    if (picture)
        gst_pad_chain(input, picture);
    GST_PAD_STREAM_UNLOCK(input);
}

static Usec pointer_deadline(VideoOutput *video) {
    LOCK_BLOCK(&video->lock);
    return video->pointer_has_changed ? video->drawn_at + POINTER_INTERVAL : USEC_NEVER;
}

static void note_fed(VideoOutput *video, GstBuffer *frame) {
    LOCK_BLOCK(&video->lock);
    video->fed_at = usec_now();
    bool is_idr = !GST_BUFFER_FLAG_IS_SET(frame, GST_BUFFER_FLAG_DELTA_UNIT);
    if (!video->unanswered_since && (is_idr || video->figures.shown > 0))
        video->unanswered_since = video->fed_at;
    if (video->unanswered_since && ++video->unanswered > STALL_FRAMES &&
        video->fed_at - video->unanswered_since > STALL_TIME) {
        video->unanswered_since = video->unanswered = 0;
        pipeline_post(&video->pipeline, gst_structure_new_empty("stalled"));
    }
}

static void on_need_frame(GstAppSrc *source, guint length, void *data) {
    VideoOutput *video = data;
    GstBuffer *frame = NULL;
    Usec since = usec_now();
    for (unsigned repeats = 0; !frame && !frame_queue_is_closed(video->queue);) {
        Usec for_pointer = pointer_deadline(video);
        bool repeats_again = video->screen.drops_when_busy && repeats < MAX_REPEATS;
        Usec deadline =
            MIN(for_pointer, repeats_again ? since + (REPEAT_AFTER << repeats) : USEC_NEVER);
        frame = frame_queue_pop(video->queue, deadline);
        if (!frame && usec_now() >= deadline) {
            repeat_last_picture(video);
            repeats = for_pointer == USEC_NEVER ? repeats + 1 : 0;
            since = usec_now();
        }
    }
    if (frame) {
        note_fed(video, frame);
        gst_app_src_push_buffer(source, frame);
    }
}

static GstPadProbeReturn on_decoded(GstPad *pad, GstPadProbeInfo *info, void *data) {
    VideoOutput *video = data;
    GstBuffer *picture = GST_PAD_PROBE_INFO_BUFFER(info);
    bool damaged = GST_BUFFER_FLAG_IS_SET(picture, GST_BUFFER_FLAG_CORRUPTED);
    bool hidden = frame_is_hidden(picture);
    if (damaged)
        frame_queue_need_idr(video->queue);

    /* A pad loses its caps when the pipeline stops, even with a picture on its way. */
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
    if (!caps)
        return GST_PAD_PROBE_DROP;
    GstVideoInfo format = {.par_n = 1, .par_d = 1};
    gst_video_info_from_caps(&format, caps);

    LOCK_BLOCK(&video->lock);
    video->decoded_at = usec_now();
    if (!hidden)
        video->figures.cutout =
            cropper_follow(&video->cropper, picture, &format, video->display_aspect);
    video->unanswered_since = video->unanswered = 0;
    video->figures.width = (unsigned)format.width;
    video->figures.height = (unsigned)format.height;

    video->figures.damaged += damaged;
    video->figures.hidden += hidden;
    return hidden ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

static GstBuffer *draw_pointer(VideoOutput *video, GstBuffer *picture, const GstCaps *caps) {
    const VideoFigures *figures = &video->figures;
    const Output *display = video->setup.display;
    Projection projection = {{figures->width, figures->height},
                             figures->cutout.part,
                             figures->cutout.aspect,
                             display ? display->options.rotation : 0};
    video->pointer_has_changed = false;
    video->drawn_at = usec_now();
    return cursor_painter_draw(&video->painter, picture, caps, video->pointer, &projection);
}

static GstPadProbeReturn wait_for_presentation_time(GstPad *pad, GstPadProbeInfo *info,
                                                    void *data) {
    const VideoOutput *video = data;
    GstClockTime pts = GST_BUFFER_PTS(GST_PAD_PROBE_INFO_BUFFER(info));
    Usec early = schedule_show_time(video->schedule, (Usec)GST_TIME_AS_USECONDS(pts)) - usec_now();
    if (early > 0 && early < MAX_MULTIROOM_WAIT)
        g_usleep((gulong)early);
    return GST_PAD_PROBE_OK;
}

static GstPadProbeReturn on_shown(GstPad *pad, GstPadProbeInfo *info, void *data) {
    VideoOutput *video = data;
    GstBuffer *picture = GST_PAD_PROBE_INFO_BUFFER(info);
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
    if (!caps)
        return GST_PAD_PROBE_DROP;
    Usec now = usec_now();
    Usec arrival = frame_arrival(picture);

    LOCK_BLOCK(&video->lock);
    /* Weston does not draw the sink's new surfaces until the window under them is committed again.
     * They exist once the sink has had a picture. */
    if (video->screen.drops_when_busy && ++video->given_to_sink == 2)
        pipeline_post(&video->pipeline, gst_structure_new_empty("refit"));
    if (video->last_picture && gst_sample_get_buffer(video->last_picture) == picture)
        return GST_PAD_PROBE_OK;
    g_clear_pointer(&video->last_picture, gst_sample_unref);
    info->data = picture = draw_pointer(video, picture, caps);
    video->last_picture = gst_sample_new(picture, caps, NULL, NULL);
    if (video->is_redrawing) {
        video->is_redrawing = false;
        return GST_PAD_PROBE_OK;
    }

    VideoFigures *figures = &video->figures;
    figures->shown++;
    figures->rtp_time = frame_rtp_time(picture);
    if (arrival) {
        Usec weight = (Usec)MIN(figures->shown, 16);
        figures->delay += (now - arrival - figures->delay) / weight;
        figures->queue_delay += (video->fed_at - arrival - figures->queue_delay) / weight;
        figures->decode_delay +=
            (video->decoded_at - video->fed_at - figures->decode_delay) / weight;
    }
    schedule_note_decode_time(video->schedule, now - video->fed_at);
    /* One picture after each IDR is not recovery. */
    if (figures->shown % STALL_FRAMES == 0)
        video->restarts = 0;
    return GST_PAD_PROBE_OK;
}

static void on_message(void *data, GstMessage *message);

static bool start_pipeline(VideoOutput *video, GError **error) {
    Pipeline *pipeline = &video->pipeline;
    const char *name = video->setup.decoders[video->setup.codec][video->decoder_index];
    g_autofree char *decoding = decoders_video_chain(name, video->setup.codec);
    g_autofree char *description =
        g_strdup_printf(SOURCE " ! %s%s", decoders_video_type(video->setup.codec), decoding,
                        video->setup.fit == FIT_WHOLE ? "" : " ! videocrop name=crop qos=false");
    video->figures.decoder = name;

    pipeline_init(pipeline, on_message, video);
    pipeline->time_slice = TIME_SLICE_LONG;
    GstElement *head = pipeline_append(pipeline, NULL, description, error);
    if (!head)
        return false;
    GstElement *decoder = pipeline_find(pipeline, "decoder");
    decoders_tune(decoder);
    cropper_init(&video->cropper, video->setup.fit, pipeline_find(pipeline, "crop"));
    if (!screen_init(&video->screen, pipeline, head, video->setup.display, video->setup.sink,
                     error))
        return false;

    g_autoptr(GstPad) decoded = gst_element_get_static_pad(decoder, "src");
    gst_pad_add_probe(decoded, GST_PAD_PROBE_TYPE_BUFFER, on_decoded, video, NULL);
    gst_pad_add_probe(video->screen.input, GST_PAD_PROBE_TYPE_BUFFER, on_shown, video, NULL);
    if (schedule_is_in_multiroom(video->schedule))
        gst_pad_add_probe(video->screen.input, GST_PAD_PROBE_TYPE_BUFFER,
                          wait_for_presentation_time, video, NULL);
    gst_app_src_set_callbacks(GST_APP_SRC(pipeline_find(pipeline, "source")),
                              &(GstAppSrcCallbacks){.need_data = on_need_frame}, video, NULL);
    frame_queue_set_closed(video->queue, false);
    return pipeline_set_state(pipeline, GST_STATE_PLAYING, error);
}

static void stop_pipeline(VideoOutput *video) {
    frame_queue_set_closed(video->queue, true);
    /* The picture belongs to a pool of the sink, and must go back while that is still open. */
    if (video->screen.sink)
        pipeline_set_state(&video->pipeline, GST_STATE_READY, NULL);
    g_clear_pointer(&video->last_picture, gst_sample_unref);
    pipeline_deinit(&video->pipeline);
    screen_deinit(&video->screen);
    video->unanswered_since = video->unanswered = video->given_to_sink = 0;
}

static bool fall_back(VideoOutput *video, const char *cause) {
    char *const *decoders = video->setup.decoders[video->setup.codec] + video->decoder_index;
    if (!decoders[1])
        return false;
    report(video->reporter, REPORT_WARNING,
           FAILURE(FAILURE_DECODER_REPLACED, decoders[0], cause, decoders[1]));
    video->decoder_index++;
    return true;
}

static bool start_with_any_decoder(VideoOutput *video, GError **error) {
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

static void on_message(void *data, GstMessage *message) {
    VideoOutput *video = data;
    if (gst_message_has_name(message, "refit")) {
        screen_fit(&video->screen);
        return;
    }
    g_autofree char *cause = GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR
                                 ? message_describe_error(message)
                                 : g_strdup("it gives out no pictures");
    stop_pipeline(video);

    g_autoptr(GError) error = NULL;
    if (!fall_back(video, cause) && ++video->restarts > MAX_RESTARTS_WITHOUT_PICTURE)
        report(video->reporter, REPORT_FATAL,
               FAILURE(FAILURE_NOT_DECODABLE, video->figures.decoder, cause));
    else if (!start_with_any_decoder(video, &error))
        report(video->reporter, REPORT_FATAL, FAILURE(FAILURE_PICTURE_OTHER, error->message));
    else
        log_debug("the picture's pipeline was restarted: %s", cause);
}

static void note_display_aspect(VideoOutput *video) {
    Size area = video->setup.display ? display_upright_size(video->setup.display) : (Size){0, 1};
    LOCK_BLOCK(&video->lock);
    video->display_aspect = area.width / area.height;
}

VideoOutput *video_output_new(const VideoSetup *setup, FrameQueue *queue, Schedule *schedule,
                              const Reporter *reporter, GError **error) {
    VideoOutput *video = g_new(VideoOutput, 1);
    *video =
        (VideoOutput){.setup = *setup, .queue = queue, .schedule = schedule, .reporter = reporter};
    g_mutex_init(&video->lock);
    note_display_aspect(video);
    if (!start_with_any_decoder(video, error))
        g_clear_pointer(&video, video_output_free);
    return video;
}

void video_output_free(VideoOutput *video) {
    stop_pipeline(video);
    cursor_painter_clear(&video->painter);
    cairo_surface_destroy(video->pointer.shape);
    g_mutex_clear(&video->lock);
    g_free(video);
}

static void start_again(VideoOutput *video) {
    g_autoptr(GError) error = NULL;
    if (!start_with_any_decoder(video, &error))
        report(video->reporter, REPORT_FATAL, FAILURE(FAILURE_PICTURE_OTHER, error->message));
}

void video_output_set_codec(VideoOutput *video, WfdVideoCodec codec) {
    stop_pipeline(video);
    video->setup.codec = codec;
    video->decoder_index = 0;
    start_again(video);
}

void video_output_set_display(VideoOutput *video, Output *display) {
    if (display == video->setup.display)
        return;
    stop_pipeline(video);
    video->setup.display = display;
    note_display_aspect(video);
    start_again(video);
}

void video_output_set_pointer(VideoOutput *video, Pointer pointer) {
    g_mutex_lock(&video->lock);
    Pointer before = video->pointer;
    bool has_moved = pointer.corner.x != before.corner.x || pointer.corner.y != before.corner.y;
    video->pointer_has_changed |= pointer.shape != before.shape || (pointer.shape && has_moved);
    video->pointer = (Pointer){cairo_surface_reference(pointer.shape), pointer.corner};
    cairo_surface_destroy(before.shape);
    g_mutex_unlock(&video->lock);
    frame_queue_nudge(video->queue);
}

void video_output_fit(VideoOutput *video) {
    if (!video->screen.sink)
        return;
    screen_fit(&video->screen);
    note_display_aspect(video);
    /* A still screen sends nothing that could be drawn at the new size. */
    if ((video->screen.needs_exact_size || video->setup.fit == FIT_FILL) &&
        video_output_figures(video).shown > 0)
        frame_queue_need_idr(video->queue);
}

VideoFigures video_output_figures(VideoOutput *video) {
    LOCK_BLOCK(&video->lock);
    return video->figures;
}
