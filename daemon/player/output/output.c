/* The main thread changes what a driver draws with only while the mailbox is paused, so that no
 * driver needs a lock for it. */
#include "player/output/output.h"

#include <sys/eventfd.h>

#include "base/log.h"
#include "base/text.h"
#include "player/output/mailbox.h"
#include "player/pipeline/frame-marks.h"

/* The processor reads any format, but these two without an extra copy. Since the decoder's own
 * format is always among them, v4l2h264dec never changes it, which it gets wrong in GStreamer 1.26.
 */
#define IN_MEMORY "video/x-raw, format={ NV12, I420 }; video/x-raw"
#define MAX_SIDE 16384
/* A commit must reach the driver this long before a refresh, with room for a late wake-up. */
#define REFRESH_MARGIN MSEC(4)
#define POINTER_INTERVAL MSEC(4)
/* A pointer that costs a copy waits this long for a picture that would paint it anyway. */
#define PAINTED_POINTER_INTERVAL MSEC(17)
/* For a display that may drop a picture. On a still screen no other would follow. */
#define REPEAT_AFTER MSEC(50)
#define MAX_REPEATS 4
#define RESTART_AFTER MSEC(200)
#define MAX_FAILURES 5
#define STALL_TIME SECONDS(3)

struct Output {
    BackendOptions options;
    Backend *backend; /* the window or the card, or NULL */
    Backend *sink;    /* the video sink that draws in its stead, or NULL */
    bool is_visible, keeps_awake, is_off, is_sink_stale;
    Mailbox *mailbox;
    OwnedFd wakeup;
    Watch watch;
    Timer restart;

    /* The mailbox's thread has these, unless it is paused. */
    OutputClient client; /* its data is NULL while there is none */
    Composer composer;   /* its back end is NULL while nothing can be drawn */
    Cropper cropper;
    Scene drawn;
    Usec put_at, taken_at, due, preparing_time, drawn_at;
    unsigned repeats, failures;

    GMutex lock; /* guards the rest; it is never held while drawing or waiting */
    Scene scene; /* as it should be */
    Fit fit;
    GArray *dma_formats; /* or NULL */
    Usec refresh_interval, drawing_since;
    OutputView view;
    Failure failure; /* this and the next two are news for the main thread */
    bool has_new_plan, has_set_mode;
};

/* Makes `drawn` what the scene should be. Returns whether more than the pointer has changed. */
static bool follow_scene(Output *output) {
    Scene *drawn = &output->drawn;
    bool is_cast = output->client.on_ready != NULL;
    g_mutex_lock(&output->lock);
    bool has_changed = drawn->serial != output->scene.serial;
    drawn->serial = output->scene.serial;
    drawn->area = output->scene.area;
    drawn->rotation = output->scene.rotation;
    for (OverlayKind kind = 0; kind < OVERLAYS && is_cast; kind++) {
        has_changed |= kind != OVERLAY_POINTER &&
                       !overlay_equal(drawn->overlays[kind], output->scene.overlays[kind]);
        overlay_set(&drawn->overlays[kind], output->scene.overlays[kind]);
    }
    output->drawing_since = usec_now();
    g_mutex_unlock(&output->lock);
    return has_changed;
}

static void crop(Output *output) {
    Picture *picture = &output->drawn.picture;
    bool is_cast = output->client.on_ready != NULL;
    g_mutex_lock(&output->lock);
    Fit fit = is_cast ? output->fit : FIT_WHOLE;
    g_mutex_unlock(&output->lock);
    g_auto(Picture) untiled = fit == FIT_CROP && picture_is_tiled(picture)
                                  ? hardware_converter_untile(&output->composer.untiler, picture)
                                  : (Picture){0};
    Picture *read = untiled.buffer ? &untiled : picture;
    Size area = placement_turn_size(output->drawn.area, output->drawn.rotation);
    cropper_follow(&output->cropper, read, fit, area.height > 0 ? area.width / area.height : 0);
    picture->part = read->part;

    LOCK_BLOCK(&output->lock);
    picture_set(&output->scene.picture, picture);
    if (is_cast)
        output->view = (OutputView){true,
                                    (unsigned)picture->format.width,
                                    (unsigned)picture->format.height,
                                    cutout_of(picture),
                                    (uint32_t)frame_read_mark(picture->buffer, MARK_RTP_TIME),
                                    output->view.path};
}

static void on_ready(void *data) {
    Output *output = data;
    output->preparing_time = usec_now() - output->taken_at;
    if (output->client.on_ready)
        output->client.on_ready(output->client.data, output->drawn.picture.buffer, output->put_at,
                                output->taken_at);
    Usec early = output->due - usec_now();
    if (early > 0)
        g_usleep((gulong)early);
}

static void finish_drawing(Output *output, const GError *error) {
    Composer *composer = &output->composer;
    output->drawn_at = usec_now();
    LOCK_BLOCK(&output->lock);
    output->drawing_since = 0;
    output->has_new_plan |= composer->has_new_plan;
    output->has_set_mode |= composer->has_set_mode;
    if (error)
        output->failure = failure_from_error(error, FAILURE_DISPLAY_OTHER);
    if (error || composer->has_new_plan || composer->has_set_mode)
        eventfd_write(output->wakeup, 1);
    composer->has_new_plan = composer->has_set_mode = false;
    /* A copy for the banner's sake passes too soon to be reported. */
    if (!error && output->view.has_picture &&
        (!output->view.path.scaler || !output->drawn.overlays[OVERLAY_BANNER].image))
        output->view.path = composer->backend ? composer->path : (OutputPath){.scaler = "none"};
}

static void draw(Output *output, LoopCallback callback) {
    g_autoptr(GError) error = NULL;
    if (!output->composer.backend || output->is_off) {
        if (callback)
            callback(output);
    } else if (composer_draw(&output->composer, &output->drawn, callback, output, &error)) {
        output->failures = 0;
    } else {
        mailbox_set_held(output->mailbox, true);
    }
    finish_drawing(output, error);
}

static Usec show(void *data, const Picture *picture, Usec put_at, Usec due) {
    Output *output = data;
    output->put_at = put_at;
    output->taken_at = usec_now();
    output->due = due;
    output->repeats = 0;
    picture_set(&output->drawn.picture, picture);
    follow_scene(output);
    crop(output);
    draw(output, on_ready);
    LOCK_BLOCK(&output->lock);
    return usec_now() + output->refresh_interval - 2 * output->preparing_time - REFRESH_MARGIN;
}

static Usec next_drawing(Output *output, bool *is_repeat) {
    const Scene *drawn = &output->drawn;
    const Composer *composer = &output->composer;
    LOCK_BLOCK(&output->lock);
    Usec time = drawn->serial != output->scene.serial ? 0 : USEC_NEVER;
    for (OverlayKind kind = 0; kind < OVERLAYS && output->client.on_ready; kind++)
        if (!overlay_equal(drawn->overlays[kind], output->scene.overlays[kind]))
            time = MIN(time,
                       output->drawn_at + (composer->is_pointer_cheap ? POINTER_INTERVAL
                                                                      : PAINTED_POINTER_INTERVAL));
    *is_repeat = time == USEC_NEVER && composer->backend && composer->backend->may_drop &&
                 output->repeats < MAX_REPEATS;
    return *is_repeat ? output->drawn_at + (REPEAT_AFTER << output->repeats) : time;
}

/* Keeps a still picture and its overlays right. */
static Usec rest(void *data) {
    Output *output = data;
    bool is_repeat = false;
    Usec time = output->drawn.picture.buffer ? next_drawing(output, &is_repeat) : USEC_NEVER;
    if (usec_now() < time)
        return time;
    output->repeats = is_repeat ? output->repeats + 1 : 0;
    /* Weston draws a video sink's new surfaces only once the window is committed after them. */
    output->composer.has_new_plan |= is_repeat;
    if (follow_scene(output) || is_repeat || !output->composer.backend || output->is_off ||
        !composer_move_pointer(&output->composer, &output->drawn)) {
        crop(output);
        draw(output, NULL);
    } else {
        finish_drawing(output, NULL);
    }
    return 0;
}

static Backend *drawing_backend(const Output *output) {
    return output->sink ? output->sink : output->backend;
}

static void redraw(Output *output) {
    const Backend *backend = output->backend;
    const Backend *drawing = drawing_backend(output);
    g_mutex_lock(&output->lock);
    output->scene.serial++;
    output->scene.rotation = backend ? output->options.rotation : 0;
    output->scene.area =
        backend ? (Size){CLAMP(backend->width, 1, MAX_SIDE), CLAMP(backend->height, 1, MAX_SIDE)}
                : (Size){0};
    output->refresh_interval = backend && backend->driver->is_console && backend->mode.rate
                                   ? SECONDS(1) / backend->mode.rate
                                   : 0;
    g_clear_pointer(&output->dma_formats, g_array_unref);
    output->dma_formats = drawing ? g_array_copy(drawing->dma_formats) : NULL;
    g_mutex_unlock(&output->lock);
    mailbox_nudge(output->mailbox);
}

/* The mailbox stays paused until resume_drawing. */
static void stop_drawing(Output *output) {
    if (output->sink)
        output->sink->driver->interrupt(output->sink);
    mailbox_pause(output->mailbox);
    Backend *backend = output->composer.backend;
    if (backend)
        backend->driver->stop(backend);
    composer_clear(&output->composer);
    timer_set(&output->restart, USEC_NEVER);
    LOCK_BLOCK(&output->lock);
    output->failure = (Failure){0};
}

static void note_failure(Output *output, Failure failure, bool has_started) {
    g_autofree char *cause = failure_cause(&failure);
    log_debug("the output has failed: %s", cause);
    timer_set(&output->restart, usec_now() + RESTART_AFTER);
    if (++output->failures < MAX_FAILURES)
        return;
    output->failures = 0;
    g_auto(Picture) picture = output_picture(output);
    output->client.on_failure(output->client.data, &failure, has_started ? &picture : NULL);
}

/* A video sink does not start without a screen. */
static void resume_drawing(Output *output) {
    const Backend *host = output->backend;
    Backend *backend = drawing_backend(output);
    g_autoptr(GError) error = NULL;
    if (output->client.data && backend &&
        (!host || (host->is_visible && !(output->sink && host->is_unplugged))) &&
        (!backend->driver->start || backend->driver->start(backend, &error)))
        output->composer.backend = backend;
    output->is_sink_stale = false;
    redraw(output);
    mailbox_set_held(output->mailbox, error != NULL);
    if (error) {
        LOCK_BLOCK(&output->lock);
        output->failure = failure_from_error(error, FAILURE_PICTURE_OTHER);
        eventfd_write(output->wakeup, 1);
    }
    mailbox_resume(output->mailbox);
}

static void restart(void *data) {
    stop_drawing(data);
    resume_drawing(data);
}

static void on_news(void *data) {
    Output *output = data;
    eventfd_read(output->wakeup, &(eventfd_t){0});
    g_mutex_lock(&output->lock);
    Failure failure = output->failure;
    bool has_new_plan = output->has_new_plan;
    bool has_set_mode = output->has_set_mode;
    output->failure = (Failure){0};
    output->has_new_plan = output->has_set_mode = false;
    g_mutex_unlock(&output->lock);
    Backend *backend = output->backend;
    if (has_new_plan && backend && backend->driver->repaint)
        backend->driver->repaint(backend);
    if (has_set_mode)
        output->options.callback(output->options.data, BACKEND_MODE_SET);
    if (failure.code)
        note_failure(output, failure, output->composer.backend != NULL);
}

/* A video sink stays on the connector that it began with, and so must start again. That would light
 * a screen that is off. */
static void on_backend_event(void *data, BackendEvent event) {
    Output *output = data;
    /* Events can come while a back end is being opened or closed. */
    if (!output->backend)
        return;
    if (event == BACKEND_RESIZED && output->sink)
        output->sink->driver->configure(output->sink);
    if (event == BACKEND_RESIZED || event == BACKEND_EXPOSED)
        redraw(output);
    output->is_sink_stale |= event == BACKEND_SCREEN_CHANGED && output->sink;
    if (output->is_sink_stale && !output->is_off)
        restart(output);
    output->options.callback(output->options.data, event);
}

static void on_input(void *data, const InputEvent *event) {
    const Output *output = data;
    if (output->backend)
        output->options.on_input(output->options.data, event);
}

/* On the console, a pointer that wandered into the border would be lost to sight. */
static Box pointer_bounds(void *data) {
    OutputView view = output_view(data);
    const Backend *backend = output_backend(data);
    return view.has_picture && backend
               ? placement_fit(backend_upright_size(backend), view.cutout.aspect)
               : (Box){0};
}

static BackendOptions options_for_backend(Output *output) {
    BackendOptions options = output->options;
    options.callback = on_backend_event;
    options.on_input = on_input;
    options.pointer_bounds = pointer_bounds;
    options.data = output;
    return options;
}

bool output_open(Output *output, const char *sink, GError **error) {
    stop_drawing(output);
    g_clear_pointer(&output->sink, backend_free);
    g_clear_pointer(&output->backend, backend_free);
    output->is_off = false;
    g_autoptr(GError) cause = NULL;
    BackendOptions options = options_for_backend(output);
    Backend *backend = output->backend = sink ? backend_open(sink, &options, &cause) : NULL;
    if (text_is(sink, "auto"))
        sink = backend ? backend->sink : NULL;
    if (sink &&
        !(cause && failure_from_error(cause, FAILURE_DISPLAY_OTHER).code == FAILURE_NO_SCREEN))
        output->sink = gstreamer_backend_open(sink, backend);
    if (backend)
        backend_set_visible(backend, output->is_visible, output->keeps_awake);
    resume_drawing(output);
    if (drawing_backend(output) && output->client.on_new_backend)
        output->client.on_new_backend(output->client.data);
    bool is_open = !cause;
    if (cause)
        g_propagate_error(error, g_steal_pointer(&cause));
    return is_open;
}

Backend *output_backend(const Output *output) {
    return output->backend;
}

void output_configure(Output *output, const BackendOptions *options, Fit fit) {
    Backend *backend = output->backend;
    output->options = *options;
    g_mutex_lock(&output->lock);
    bool looks_alike = fit == output->fit && options->rotation == output->scene.rotation;
    output->fit = fit;
    g_mutex_unlock(&output->lock);
    if (backend)
        backend->options = options_for_backend(output);
    if (backend && backend->driver->configure)
        backend->driver->configure(backend);
    if (!looks_alike)
        redraw(output);
}

void output_describe(Output *output) {
    Backend *backend = output->backend;
    /* Only on the console does another screen change how a driver draws. */
    bool pauses = backend && backend->driver->is_console;
    if (pauses)
        mailbox_pause(output->mailbox);
    if (backend)
        backend->driver->describe(backend);
    if (pauses)
        mailbox_resume(output->mailbox);
}

void output_set_visible(Output *output, bool is_visible, bool keeps_awake) {
    bool is_change = output->backend && is_visible != output->is_visible;
    output->is_visible = is_visible;
    output->keeps_awake = keeps_awake;
    if (is_change)
        stop_drawing(output);
    if (output->backend)
        backend_set_visible(output->backend, is_visible, keeps_awake);
    if (is_change)
        resume_drawing(output);
}

void output_set_power(Output *output, bool is_on) {
    Backend *backend = output->backend;
    if (!backend || !backend->driver->set_power || is_on != output->is_off)
        return;
    mailbox_pause(output->mailbox);
    output->is_off = !is_on;
    backend->driver->set_power(backend, is_on);
    mailbox_resume(output->mailbox);
    if (is_on) {
        on_backend_event(output, BACKEND_EXPOSED);
        on_backend_event(output, BACKEND_MODE_SET);
    }
}

static void set_client(Output *output, OutputClient client) {
    stop_drawing(output);
    mailbox_set_open(output->mailbox, client.data != NULL);
    output->client = client;
    output->failures = 0;
    output->cropper = (Cropper){0};
    picture_clear(&output->drawn.picture);
    for (OverlayKind kind = 0; kind < OVERLAYS; kind++)
        overlay_set(&output->drawn.overlays[kind], (Overlay){0});
    g_mutex_lock(&output->lock);
    picture_clear(&output->scene.picture);
    output->view = (OutputView){0};
    g_mutex_unlock(&output->lock);
    resume_drawing(output);
}

void output_start(Output *output, const OutputClient *client) {
    set_client(output, *client);
}

void output_stop(Output *output, const void *data) {
    if (data == output->client.data)
        set_client(output, (OutputClient){0});
}

bool output_put(Output *output, Picture *picture, Usec due) {
    return mailbox_put(output->mailbox, picture, due);
}

/* GStreamer 1.22's own caps for DMA buffers name no modifier, so they are not among these. Its V4L2
 * decoders give linear DMA buffers under plain caps. */
GstCaps *output_accepted_caps(Output *output, bool with_tiled) {
    LOCK_BLOCK(&output->lock);
    GstCaps *caps = output->dma_formats ? drm_formats_to_caps(output->dma_formats, with_tiled)
                                        : gst_caps_new_empty();
    gst_caps_append(caps, gst_caps_from_string(IN_MEMORY));
    return caps;
}

OutputView output_view(Output *output) {
    LOCK_BLOCK(&output->lock);
    return output->view;
}

Picture output_picture(Output *output) {
    LOCK_BLOCK(&output->lock);
    return picture_ref(&output->scene.picture);
}

void output_set_overlay(Output *output, OverlayKind kind, Overlay overlay) {
    g_mutex_lock(&output->lock);
    overlay_set(&output->scene.overlays[kind], overlay);
    g_mutex_unlock(&output->lock);
    mailbox_nudge(output->mailbox);
}

bool output_has_stalled(Output *output) {
    Backend *backend = output->backend;
    Usec long_ago = usec_now() - STALL_TIME;
    if (backend && backend->driver->ping && backend->driver->ping(backend) < long_ago)
        return true;
    LOCK_BLOCK(&output->lock);
    return output->drawing_since && output->drawing_since < long_ago;
}

Output *output_new(void) {
    Output *output = g_new(Output, 1);
    *output = (Output){.wakeup = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
    g_mutex_init(&output->lock);
    timer_init(&output->restart, restart, output);
    watch_init(&output->watch, output->wakeup, EPOLLIN, on_news, output);
    output->mailbox = mailbox_new(&(MailboxCallbacks){.show = show, .rest = rest, .data = output});
    return output;
}

void output_free(Output *output) {
    set_client(output, (OutputClient){0});
    output_open(output, NULL, NULL);
    mailbox_free(output->mailbox);
    for (OverlayKind kind = 0; kind < OVERLAYS; kind++)
        overlay_set(&output->scene.overlays[kind], (Overlay){0});
    watch_deinit(&output->watch);
    timer_deinit(&output->restart);
    fd_close(&output->wakeup);
    g_mutex_clear(&output->lock);
    g_free(output);
}
