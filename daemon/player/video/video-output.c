#include "player/video/video-output.h"

#include "base/log.h"
#include "base/time-slice.h"
#include "player/playback/decoders.h"
#include "player/video/feeder.h"
#include "player/video/mailbox.h"
#include "player/video/picture-copy.h"
#include "player/video/renderer.h"

/* A decoder has stalled when it gives no picture after an IDR, more frames than its buffer holds,
 * and this much time. */
#define STALL_FRAMES 20
#define STALL_TIME MSEC(700)
#define MAX_RESTARTS_WITHOUT_PICTURE 5
/* A decoder keeps each frame that it has made no picture of, as it does while the IDR stays away.
 */
#define MAX_UNANSWERED_FRAMES 120
#define MAX_UNANSWERED_BYTES ((size_t)24 << 20)
/* A picture that is earlier than this has a wrong timestamp. */
#define MAX_MULTIROOM_WAIT MSEC(60)
/* A commit must reach the driver this long before a refresh, with room for a late wake-up. */
#define REFRESH_MARGIN MSEC(4)

struct VideoOutput {
    VideoSetup setup;
    FrameQueue *queue;
    Schedule *schedule;
    const Reporter *reporter;
    unsigned decoder_index;
    bool avoids_tiled; /* showing has failed while tiled pictures were allowed */
    bool is_suspended;

    /* These exist together. */
    Pipeline pipeline;
    Feeder feeder;
    Renderer *renderer;
    Mailbox *mailbox;

    /* Used only by the mailbox's thread. */
    Cropper cropper;
    Usec decoded_at, taken_at, preparing_time;

    /* Guards the fields below; hardware decoders give out pictures on a thread of their own. */
    GMutex lock;
    VideoFigures figures;
    GArray *delays; /* or NULL */
    GstCaps *caps;  /* of what the decoder gives out */
    double display_aspect;
    Usec refresh_interval; /* or 0 */
    Usec fed_at;
    Usec unanswered_since; /* the first IDR since the last picture, or 0 */
    unsigned unanswered, restarts;
    size_t kept_frames, kept_bytes; /* all since the last picture */
    Pointer pointer;                /* with a reference to its shape */
    Banner banner;
};

static void note_fed(void *data, GstBuffer *frame) {
    VideoOutput *video = data;
    LOCK_BLOCK(&video->lock);
    video->fed_at = usec_now();
    frame_mark_fed(frame, video->fed_at);
    bool is_idr = !GST_BUFFER_FLAG_IS_SET(frame, GST_BUFFER_FLAG_DELTA_UNIT);
    if (!video->unanswered_since && (is_idr || video->figures.shown > 0))
        video->unanswered_since = video->fed_at;
    if (video->unanswered_since && ++video->unanswered > STALL_FRAMES &&
        video->fed_at - video->unanswered_since > STALL_TIME) {
        video->unanswered_since = video->unanswered = 0;
        pipeline_post(&video->pipeline, gst_structure_new_empty("stalled"));
    }
    video->kept_bytes += gst_buffer_get_size(frame);
    if (++video->kept_frames > MAX_UNANSWERED_FRAMES || video->kept_bytes > MAX_UNANSWERED_BYTES) {
        video->kept_frames = video->kept_bytes = 0;
        pipeline_post(&video->pipeline,
                      gst_structure_new_empty(video->unanswered_since ? "stalled" : "overfed"));
    }
}

static void forget_unanswered(VideoOutput *video) {
    video->unanswered_since = video->unanswered = 0;
    video->kept_frames = video->kept_bytes = 0;
}

/* In multiroom, when the picture is to appear; otherwise, or if that is past, 0. */
static Usec presentation_time(const VideoOutput *video, GstBuffer *picture) {
    Usec time =
        schedule_show_time(video->schedule, (Usec)GST_TIME_AS_USECONDS(GST_BUFFER_PTS(picture)));
    Usec early = time - usec_now();
    return early > 0 && early < MAX_MULTIROOM_WAIT ? time : 0;
}

static Picture note_decoded(VideoOutput *video, GstBuffer *buffer) {
    bool damaged = GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_CORRUPTED);
    bool hidden = frame_is_hidden(buffer);
    if (damaged)
        frame_queue_need_idr(video->queue);
    LOCK_BLOCK(&video->lock);
    forget_unanswered(video);
    video->figures.damaged += damaged;
    video->figures.hidden += hidden;
    return hidden || !video->caps ? (Picture){0} : picture_new(buffer, video->caps);
}

static GstPadProbeReturn on_decoded(GstPad *pad, GstPadProbeInfo *info, void *data) {
    VideoOutput *video = data;
    g_auto(Picture) picture = note_decoded(video, GST_PAD_PROBE_INFO_BUFFER(info));
    /* With no reference left here, elements further on may write into it. */
    gst_buffer_unref(g_steal_pointer(&info->data));
    if (picture.buffer &&
        mailbox_put(video->mailbox, &picture, presentation_time(video, picture.buffer))) {
        LOCK_BLOCK(&video->lock);
        video->figures.hidden++;
    }
    return GST_PAD_PROBE_HANDLED;
}

static GstPadProbeReturn on_decoder_event(GstPad *pad, GstPadProbeInfo *info, void *data) {
    VideoOutput *video = data;
    GstEvent *event = GST_PAD_PROBE_INFO_EVENT(info);
    /* News of the bit rate would make the decoder wait for a sink that is busy. */
    if (GST_EVENT_TYPE(event) == GST_EVENT_TAG)
        return GST_PAD_PROBE_DROP;
    if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS) {
        mailbox_drain(video->mailbox);
        GstCaps *caps = NULL;
        gst_event_parse_caps(event, &caps);
        LOCK_BLOCK(&video->lock);
        gst_caps_replace(&video->caps, caps);
    }
    return GST_PAD_PROBE_OK;
}

static void note_shown(VideoOutput *video, GstBuffer *picture, Usec now) {
    LOCK_BLOCK(&video->lock);
    Usec arrival = frame_arrival(picture);
    Usec fed_at = frame_fed_time(picture) ? frame_fed_time(picture) : video->fed_at;
    VideoFigures *figures = &video->figures;
    figures->shown++;
    figures->rtp_time = frame_rtp_time(picture);
    if (arrival) {
        Usec delay = now - arrival;
        Usec weight = (Usec)MIN(figures->shown, 16);
        figures->delay += (delay - figures->delay) / weight;
        figures->queue_delay += (fed_at - arrival - figures->queue_delay) / weight;
        figures->decode_delay += (video->decoded_at - fed_at - figures->decode_delay) / weight;
        if (video->delays)
            g_array_append_val(video->delays, delay);
    }
    /* Time in the mailbox is left out: in multiroom, decoding earlier would only lengthen it. */
    schedule_note_decode_time(video->schedule,
                              MAX(video->decoded_at - fed_at, 0) + video->preparing_time);
    /* One picture after each IDR is not recovery. */
    if (figures->shown % STALL_FRAMES == 0)
        video->restarts = 0;
}

static void on_ready(void *data, GstBuffer *picture) {
    VideoOutput *video = data;
    Usec now = usec_now();
    video->preparing_time = now - video->taken_at;
    note_shown(video, picture, now);
    Usec time = presentation_time(video, picture);
    if (time)
        g_usleep((gulong)MAX(time - usec_now(), 0));
}

static void post_display_failure(VideoOutput *video, const GError *error) {
    mailbox_close(video->mailbox);
    pipeline_post(&video->pipeline,
                  gst_structure_new("unshown", "cause", G_TYPE_STRING, error->message, NULL));
}

static Usec show(void *data, Picture *picture, Usec decoded_at) {
    VideoOutput *video = data;
    video->decoded_at = decoded_at;
    video->taken_at = usec_now();
    g_auto(Pointer) pointer = {0};
    g_mutex_lock(&video->lock);
    pointer_set(&pointer, video->pointer);
    banner_set(&video->renderer->banner, video->banner);
    cropper_follow(&video->cropper, picture, video->display_aspect);
    video->figures.is_giving_first = video->figures.shown == 0;
    video->figures.showing_since = video->taken_at;
    video->figures.cutout = cutout_of(picture);
    video->figures.width = (unsigned)picture->format.width;
    video->figures.height = (unsigned)picture->format.height;
    Usec interval = video->renderer->waits_for_refresh ? video->refresh_interval : 0;
    g_mutex_unlock(&video->lock);

    g_autoptr(GError) error = NULL;
    if (!video->renderer->driver->show(video->renderer, picture, pointer, &error))
        post_display_failure(video, error);
    LOCK_BLOCK(&video->lock);
    video->figures.is_giving_first = false;
    video->figures.showing_since = 0;
    return usec_now() + interval - 2 * video->preparing_time - REFRESH_MARGIN;
}

static Usec rest(void *data) {
    VideoOutput *video = data;
    g_auto(Pointer) pointer = {0};
    g_mutex_lock(&video->lock);
    pointer_set(&pointer, video->pointer);
    banner_set(&video->renderer->banner, video->banner);
    video->figures.showing_since = usec_now();
    g_mutex_unlock(&video->lock);
    Usec again = USEC_NEVER;
    g_autoptr(GError) error = NULL;
    if (!video->renderer->driver->maintain(video->renderer, pointer, &again, &error))
        post_display_failure(video, error);
    LOCK_BLOCK(&video->lock);
    video->figures.showing_since = 0;
    return again;
}

static void on_message(void *data, GstMessage *message);

static bool start_pipeline(VideoOutput *video, GError **error) {
    const VideoSetup *setup = &video->setup;
    Pipeline *pipeline = &video->pipeline;
    const char *name = setup->decoders[setup->format.codec][video->decoder_index];
    video->figures.decoder = name;
    video->cropper = (Cropper){setup->fit};

    pipeline_init(pipeline, on_message, video);
    pipeline->time_slice = TIME_SLICE_LONG;
    GstElement *decoder = decoder_chain_append(pipeline, name, setup->format, error);
    if (!decoder)
        return false;
    /* Black bars are looked for in every picture, and a panel copies many. */
    bool allows_tiled = !video->avoids_tiled && setup->fit != FIT_CROP && !setup->has_panel &&
                        picture_copy_can_untile(name);
    RendererSetup rendering = {setup->display, setup->sink, setup->fit, decoders_is_hardware(name),
                               allows_tiled,   on_ready,    video};
    g_autoptr(GError) cause = NULL;
    video->renderer = setup->display && setup->display->surface
                          ? surface_renderer_new(&rendering, pipeline, decoder, &cause)
                          : sink_renderer_new(&rendering, pipeline, decoder, &cause);
    video->mailbox = mailbox_new(&(MailboxCallbacks){show, rest, video});
    if (cause) {
        g_propagate_error(error, g_steal_pointer(&cause));
        return false;
    }

    g_autoptr(GstPad) decoded = gst_element_get_static_pad(decoder, "src");
    gst_pad_add_probe(decoded, GST_PAD_PROBE_TYPE_BUFFER, on_decoded, video, NULL);
    gst_pad_add_probe(decoded, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, on_decoder_event, video, NULL);
    feeder_init(&video->feeder, pipeline, video->queue, note_fed, video);
    frame_queue_set_closed(video->queue, false);
    return pipeline_set_state(pipeline, setup->is_held ? GST_STATE_READY : GST_STATE_PLAYING,
                              error);
}

static void stop_pipeline(VideoOutput *video) {
    frame_queue_set_closed(video->queue, true);
    Renderer *renderer = video->renderer;
    if (renderer) {
        /* Pictures may belong to a pool of the sink, and must go back while that is still open. */
        mailbox_close(video->mailbox);
        pipeline_set_state(&video->pipeline, GST_STATE_READY, NULL);
        mailbox_free(video->mailbox);
        renderer->driver->stop(renderer);
    }
    pipeline_deinit(&video->pipeline);
    if (renderer) {
        banner_set(&renderer->banner, (Banner){0});
        renderer->driver->free(renderer);
    }
    video->renderer = NULL;
    video->mailbox = NULL;
    gst_clear_caps(&video->caps);
    forget_unanswered(video);
}

static bool fall_back(VideoOutput *video, const char *cause) {
    char *const *decoders = video->setup.decoders[video->setup.format.codec] + video->decoder_index;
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

static void start_again(VideoOutput *video) {
    g_autoptr(GError) error = NULL;
    if (!video->is_suspended && !start_with_any_decoder(video, &error))
        report(video->reporter, REPORT_FATAL, FAILURE(FAILURE_PICTURE_OTHER, error->message));
}

static char *cause_of(GstMessage *message) {
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR)
        return message_describe_error(message);
    const char *cause = gst_structure_get_string(gst_message_get_structure(message), "cause");
    return g_strdup(cause ? cause : "it gives out no pictures");
}

static void on_message(void *data, GstMessage *message) {
    VideoOutput *video = data;
    if (gst_message_has_name(message, "refit")) {
        video->renderer->driver->fit(video->renderer);
        return;
    }
    /* That is no fault of the decoder's. */
    if (gst_message_has_name(message, "overfed")) {
        stop_pipeline(video);
        start_again(video);
        return;
    }
    g_autofree char *cause = cause_of(message);
    bool is_displays = gst_message_has_name(message, "unshown");
    bool may_be_for_tiles = is_displays && video->renderer->setup.allows_tiled;
    stop_pipeline(video);
    log_debug("the picture's pipeline has stopped: %s", cause);

    if (may_be_for_tiles) {
        video->avoids_tiled = true;
    } else if (is_displays && video->restarts == 0) {
        /* Only a failure that comes again may be due to the decoder's buffers. */
        video->restarts++;
    } else if (!fall_back(video, cause) && ++video->restarts > MAX_RESTARTS_WITHOUT_PICTURE) {
        report(video->reporter, REPORT_FATAL,
               FAILURE(FAILURE_NOT_DECODABLE, video->figures.decoder, cause));
        return;
    }
    start_again(video);
}

static void note_display(VideoOutput *video) {
    const Output *display = video->setup.display;
    Size area = display ? display_upright_size(display) : (Size){0, 1};
    LOCK_BLOCK(&video->lock);
    video->display_aspect = area.width / area.height;
    video->refresh_interval = display && display->mode.rate ? SECONDS(1) / display->mode.rate : 0;
}

VideoOutput *video_output_new(const VideoSetup *setup, FrameQueue *queue, Schedule *schedule,
                              const Reporter *reporter, GError **error) {
    VideoOutput *video = g_new(VideoOutput, 1);
    *video =
        (VideoOutput){.setup = *setup, .queue = queue, .schedule = schedule, .reporter = reporter};
    g_mutex_init(&video->lock);
    note_display(video);
    if (!start_with_any_decoder(video, error))
        g_clear_pointer(&video, video_output_free);
    return video;
}

void video_output_free(VideoOutput *video) {
    stop_pipeline(video);
    pointer_clear(&video->pointer);
    banner_set(&video->banner, (Banner){0});
    g_clear_pointer(&video->delays, g_array_unref);
    g_mutex_clear(&video->lock);
    g_free(video);
}

void video_output_suspend(VideoOutput *video) {
    video->is_suspended = true;
    stop_pipeline(video);
}

void video_output_release(VideoOutput *video) {
    video->setup.is_held = video->is_suspended = false;
    note_display(video);
    if (video->renderer && pipeline_set_state(&video->pipeline, GST_STATE_PLAYING, NULL))
        return;
    stop_pipeline(video);
    start_again(video);
}

void video_output_set_format(VideoOutput *video, StreamFormat format) {
    stop_pipeline(video);
    if (format.codec != video->setup.format.codec)
        video->decoder_index = 0;
    video->setup.format = format;
    start_again(video);
}

void video_output_set_display(VideoOutput *video, Output *display, const char *sink) {
    if (display == video->setup.display && g_str_equal(sink, video->setup.sink))
        return;
    stop_pipeline(video);
    video->setup.display = display;
    video->setup.sink = sink;
    note_display(video);
    start_again(video);
}

void video_output_set_pointer(VideoOutput *video, Pointer pointer) {
    g_mutex_lock(&video->lock);
    pointer_set(&video->pointer, pointer);
    g_mutex_unlock(&video->lock);
    if (video->mailbox)
        mailbox_nudge(video->mailbox);
}

void video_output_set_banner(VideoOutput *video, Banner banner) {
    g_mutex_lock(&video->lock);
    banner_set(&video->banner, banner);
    g_mutex_unlock(&video->lock);
    if (video->mailbox)
        mailbox_nudge(video->mailbox);
}

void video_output_fit(VideoOutput *video) {
    if (!video->renderer)
        return;
    bool needs_picture = video->renderer->driver->fit(video->renderer);
    note_display(video);
    mailbox_nudge(video->mailbox);
    /* A still screen sends nothing that could be drawn at the new size. */
    if ((needs_picture || video->setup.fit == FIT_FILL) && video_output_figures(video).shown > 0)
        frame_queue_need_idr(video->queue);
}

VideoFigures video_output_figures(VideoOutput *video) {
    LOCK_BLOCK(&video->lock);
    return video->figures;
}

void video_output_record_delays(VideoOutput *video) {
    LOCK_BLOCK(&video->lock);
    video->delays = g_array_new(FALSE, FALSE, sizeof(Usec));
}

GArray *video_output_take_delays(VideoOutput *video) {
    LOCK_BLOCK(&video->lock);
    return g_steal_pointer(&video->delays);
}

VideoPath video_output_path(VideoOutput *video) {
    VideoFigures figures = video_output_figures(video);
    VideoPath path = {figures.decoder,
                      video->decoder_index ? FAILURE_DECODER_FAILED : FAILURE_NONE};
    if (video->renderer && figures.shown > 0)
        path.screen = video->renderer->driver->path(video->renderer);
    bool reads_pictures = video->setup.fit == FIT_CROP || video->setup.has_panel;
    if (path.screen.obstacle == FAILURE_BUFFERS_NOT_SHARED && reads_pictures &&
        picture_copy_can_untile(figures.decoder))
        path.screen.obstacle = FAILURE_PICTURES_ARE_READ;
    return path;
}

Picture video_output_last_picture(VideoOutput *video) {
    return video->renderer ? video->renderer->driver->last_picture(video->renderer) : (Picture){0};
}
