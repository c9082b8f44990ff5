/* The panel's thread is given the screen's last picture only when it has finished with the one
 * before, so a slow line gets fewer pictures and holds up nothing. */

#include "player/panel/panel.h"

#include <errno.h>
#include <gst/app/gstappsrc.h>

#include "base/log.h"
#include "base/time-slice.h"
#include "player/panel/panel-line.h"
#include "player/picture/picture-copy.h"
#include "player/pipeline/pipeline.h"

#define CHAIN \
    "appsrc name=source is-live=true format=time ! videoscale add-borders=true qos=false ! " \
    "videoconvert dither=none qos=false ! capsfilter name=size ! mddienc name=encoder " \
    "threshold=%u sub-frames=%s ! fdsink fd=%d sync=false async=false"
#define PICTURE_INTERVAL MSEC(66)
#define RETRY_INTERVAL SECONDS(2)
#define MAX_FINGERS 10
/* Keeps the panel's touch ids apart from those of a touch screen. */
#define FIRST_FINGER 0x10000

struct Panel {
    const PlayerSettings *settings;
    PanelCallbacks callbacks;
    Output *output;
    bool is_casting;
    const IdleScreen *idle;

    OwnedFd line;
    Pipeline pipeline;
    Watch watch;
    Timer retry, tick;
    bool has_logged_error;
    int is_ready;          /* set by its thread */
    GAsyncQueue *pictures; /* for its thread to copy; one that is all zero ends its wait */
    bool is_stale;
    Size size;
    double aspect;    /* of what was given last, upright */
    unsigned fingers; /* a bit for each that is down */
};

static void send_touch(Panel *panel, unsigned finger, bool down, Point at) {
    bool was_down = panel->fingers & 1U << finger;
    panel->fingers = (panel->fingers & ~(1U << finger)) | (unsigned)down << finger;
    if (down || was_down)
        panel->callbacks.on_touch(
            panel->callbacks.data,
            &(InputEvent){.type = down && was_down ? INPUT_TOUCH_MOTION : INPUT_TOUCH,
                          .code = FIRST_FINGER + finger,
                          .down = down,
                          .character = 0,
                          .x = at.x,
                          .y = at.y,
                          .stamp = -1});
}

static void on_touch(Panel *panel, const GstStructure *touch) {
    unsigned finger = 0;
    unsigned x = 0;
    unsigned y = 0;
    gboolean down = FALSE;
    gst_structure_get(touch, "finger", G_TYPE_UINT, &finger, "down", G_TYPE_BOOLEAN, &down, "x",
                      G_TYPE_UINT, &x, "y", G_TYPE_UINT, &y, NULL);
    OutputView view = output_view(panel->output);
    if (finger >= MAX_FINGERS || !view.has_picture || panel->aspect == 0)
        return;
    Box screen = placement_fit(panel->size, panel->aspect);
    Box picture = placement_fit(screen.size, view.cutout.aspect);
    Point at = {x + 0.5 - screen.origin.x, y + 0.5 - screen.origin.y};
    if (box_contains(picture, at) || panel->fingers & 1U << finger)
        send_touch(panel, finger, down,
                   box_point(view.cutout.part, box_fraction(picture, box_clamp(picture, at))));
}

static void set_size(Panel *panel, unsigned width, unsigned height, const char *format) {
    g_autoptr(GstCaps) caps = gst_caps_new_simple(
        "video/x-raw", "format", G_TYPE_STRING, format, "width", G_TYPE_INT, (int)width, "height",
        G_TYPE_INT, (int)height, "pixel-aspect-ratio", GST_TYPE_FRACTION, 1, 1, NULL);
    g_object_set(pipeline_find(&panel->pipeline, "size"), "caps", caps, NULL);
    panel->size = (Size){width, height};
}

static void on_description(Panel *panel, const GstStructure *description) {
    unsigned width = 0;
    unsigned height = 0;
    unsigned fingers = 0;
    gst_structure_get(description, "width", G_TYPE_UINT, &width, "height", G_TYPE_UINT, &height,
                      "fingers", G_TYPE_UINT, &fingers, NULL);
    set_size(panel, width, height, gst_structure_get_string(description, "format"));
    panel->callbacks.on_touch_screen(panel->callbacks.data, fingers > 0);
}

static Picture take_picture(const Panel *panel) {
    Picture picture = panel->is_casting ? output_picture(panel->output) : (Picture){0};
    if (picture.buffer)
        return picture;
    g_autoptr(GstSample) drawn =
        drawing_draw(panel->settings->name,
                     panel->idle && !panel->is_casting ? idle_screen_notice(panel->idle) : NULL,
                     (unsigned)panel->size.width, (unsigned)panel->size.height);
    return picture_from_sample(drawn);
}

static void give(const Panel *panel, Picture picture) {
    g_async_queue_push(panel->pictures, g_memdup2(&picture, sizeof picture));
}

static void free_picture(void *picture) {
    picture_clear(picture);
    g_free(picture);
}

/* A cast's picture is given even when it stands still, since each one grants a slot for touches. */
static void on_tick(void *data) {
    Panel *panel = data;
    if (g_atomic_int_compare_and_exchange(&panel->is_ready, true, false)) {
        Picture picture = take_picture(panel);
        panel->aspect = picture_aspect(&picture);
        give(panel, picture);
        panel->is_stale = false;
    }
    timer_set(&panel->tick,
              panel->is_casting || panel->is_stale ? usec_now() + PICTURE_INTERVAL : USEC_NEVER);
}

static void draw_soon(Panel *panel) {
    if (panel->line >= 0 && !panel->is_stale)
        timer_set(&panel->tick, usec_now() + PICTURE_INTERVAL);
    panel->is_stale = panel->line >= 0;
}

static void hang_up(Panel *panel) {
    for (unsigned finger = 0; finger < MAX_FINGERS; finger++)
        send_touch(panel, finger, false, (Point){0});
    timer_set(&panel->tick, USEC_NEVER);
    watch_deinit(&panel->watch);
    if (panel->pictures)
        give(panel, (Picture){0});
    pipeline_deinit(&panel->pipeline);
    g_clear_pointer(&panel->pictures, g_async_queue_unref);
    fd_close(&panel->line);
    panel->is_stale = false;
}

static void fail(Panel *panel, const char *cause) {
    if (!panel->has_logged_error)
        log_warning("panel: %s", cause);
    panel->has_logged_error = true;
    if (panel->line >= 0)
        panel->callbacks.on_touch_screen(panel->callbacks.data, false);
    hang_up(panel);
    timer_set(&panel->retry, usec_now() + RETRY_INTERVAL);
}

static void on_message(void *data, GstMessage *message) {
    g_autofree char *cause = message_describe_error(message);
    fail(data, cause);
}

/* The encoder posts these within the call that gives it the bytes, so on the main thread. */
static void on_report(GstBus *bus, GstMessage *message, void *panel) {
    if (gst_message_has_name(message, "mddi-touch"))
        on_touch(panel, gst_message_get_structure(message));
    else if (gst_message_has_name(message, "mddi-panel"))
        on_description(panel, gst_message_get_structure(message));
    draw_soon(panel);
}

/* One report's worth at a time, since the loop takes one message off the bus for each turn. */
static void on_readable(void *data) {
    Panel *panel = data;
    uint8_t bytes[8];
    ssize_t size = read(panel->line, bytes, sizeof bytes);
    g_autoptr(GBytes) piece = g_bytes_new(bytes, (size_t)MAX(size, 0));
    if (size == 0 || (size < 0 && errno != EAGAIN))
        fail(panel, "it has hung up");
    else
        g_signal_emit_by_name(pipeline_find(&panel->pipeline, "encoder"), "push-reverse", piece);
}

static void on_ready(GstAppSrc *source, guint length, void *data) {
    Panel *panel = data;
    g_autoptr(GstSample) copy = NULL;
    for (bool goes_on = true; goes_on && !copy;) {
        g_atomic_int_set(&panel->is_ready, true);
        Picture *picture = g_async_queue_pop(panel->pictures);
        goes_on = picture->buffer != NULL;
        copy = goes_on ? picture_copy(picture, 0) : NULL;
        free_picture(picture);
    }
    if (copy)
        gst_app_src_push_sample(source, copy);
    else
        gst_app_src_set_callbacks(source, &(GstAppSrcCallbacks){0}, NULL, NULL);
}

static bool start_pipeline(Panel *panel, bool is_serial, GError **error) {
    const PlayerSettings *settings = panel->settings;
    g_autofree char *chain = g_strdup_printf(CHAIN, settings->panel_threshold,
                                             is_serial ? "flexible" : "unlimited", panel->line);
    panel->pictures = g_async_queue_new_full(free_picture);
    pipeline_init(&panel->pipeline, on_message, panel);
    panel->pipeline.time_slice = TIME_SLICE_LONG;
    if (!pipeline_append(&panel->pipeline, NULL, chain, error))
        return false;
    g_signal_connect(panel->pipeline.bus, "sync-message::element", G_CALLBACK(on_report), panel);
    gst_app_src_set_callbacks(GST_APP_SRC(pipeline_find(&panel->pipeline, "source")),
                              &(GstAppSrcCallbacks){.need_data = on_ready}, panel, NULL);
    set_size(panel, settings->panel_width, settings->panel_height, "RGB16");
    return pipeline_set_state(&panel->pipeline, GST_STATE_PLAYING, error);
}

static void connect_panel(void *data) {
    Panel *panel = data;
    g_autoptr(GError) error = NULL;
    bool is_serial = false;
    bool is_readable = false;
    panel->line = panel_line_open(panel->settings->panel_output, panel->settings->panel_baud,
                                  &is_serial, &is_readable, &error);
    if (panel->line < 0 || !start_pipeline(panel, is_serial, &error)) {
        fail(panel, error->message);
        return;
    }
    panel->has_logged_error = false;
    if (is_readable)
        watch_init(&panel->watch, panel->line, EPOLLIN, on_readable, panel);
    draw_soon(panel);
}

Panel *panel_new(const PlayerSettings *settings, Output *output, const PanelCallbacks *callbacks) {
    Panel *panel = g_new(Panel, 1);
    *panel = (Panel){.settings = settings, .callbacks = *callbacks, .output = output, .line = -1};
    timer_init(&panel->tick, on_tick, panel);
    timer_init(&panel->retry, connect_panel, panel);
    timer_set(&panel->retry, 0);
    return panel;
}

void panel_free(Panel *panel) {
    hang_up(panel);
    timer_deinit(&panel->tick);
    timer_deinit(&panel->retry);
    g_free(panel);
}

void panel_follow(Panel *panel, bool is_casting, const IdleScreen *idle) {
    panel->is_casting = is_casting;
    panel->idle = idle;
    panel->fingers = is_casting ? panel->fingers : 0;
    draw_soon(panel);
}
