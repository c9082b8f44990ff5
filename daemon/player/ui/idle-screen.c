#include "player/ui/idle-screen.h"

#include <gst/app/gstappsrc.h>

#include "base/log.h"
#include "base/text.h"
#include "player/display/screen.h"

/* Input is ignored for this long, since someone who is typing when the prompt appears has not
 * answered it. */
#define PROMPT_INPUT_DELAY MSEC(700)
/* waylandsink drops a picture while the compositor is busy with the last. */
#define REPEAT_AFTER MSEC(300)
/* Drawing a step that passes sooner than this would only hold up the first picture. */
#define PROGRESS_DELAY MSEC(150)
#define MAX_SIDE 4096

struct IdleScreen {
    const char *name, *sink;
    AnswerCallback callback;
    void *data;
    Notice notice;
    GStringChunk *strings;
    Usec takes_answer_from;

    Output *display;
    Pipeline pipeline;
    Screen screen;
    Timer draw;
    bool repeat, blank;
    GstSample *white; /* drawn beforehand, so that a flash is on time */
};

static bool is_prompting(const IdleScreen *idle) {
    return idle->display && text_is(idle->notice.kind, "prompt");
}

static void claim_input(const IdleScreen *idle, bool wanted) {
    if (idle->display)
        display_claim(idle->display, CLAIM_FOR_PROMPT, wanted, wanted);
}

static Size picture_size(const IdleScreen *idle) {
    Size size = idle->display ? display_upright_size(idle->display) : (Size){1280, 720};
    return (Size){CLAMP(size.width, 16, MAX_SIDE), CLAMP(size.height, 16, MAX_SIDE)};
}

GstSample *idle_screen_picture(const IdleScreen *idle) {
    Size size = picture_size(idle);
    return drawing_draw(idle->name, idle->blank ? NULL : &idle->notice, (unsigned)size.width,
                        (unsigned)size.height);
}

static void stop_showing(IdleScreen *idle) {
    Surface *surface = idle->display ? idle->display->surface : NULL;
    if (surface)
        surface->driver->clear(surface);
    pipeline_deinit(&idle->pipeline);
    screen_deinit(&idle->screen);
    g_clear_pointer(&idle->white, gst_sample_unref);
}

static void on_message(void *data, GstMessage *message) {
    g_autofree char *cause = message_describe_error(message);
    log_warning("display: the idle screen cannot be shown: %s", cause);
    stop_showing(data);
}

static bool start_pipeline(IdleScreen *idle, GError **error) {
    pipeline_init(&idle->pipeline, on_message, idle);
    GstElement *source = pipeline_append(
        &idle->pipeline, NULL,
        "appsrc name=source is-live=true format=time max-buffers=1 leaky-type=downstream", error);
    return source &&
           screen_init(&idle->screen, &idle->pipeline, source, idle->display, idle->sink, error) &&
           pipeline_set_state(&idle->pipeline, GST_STATE_PLAYING, error);
}

static void show(IdleScreen *idle, GstSample *drawn) {
    Surface *surface = idle->display->surface;
    g_autoptr(GError) error = NULL;
    if (surface) {
        g_auto(Picture) picture = picture_from_sample(drawn);
        surface->driver->show(surface, &(Showing){&picture}, &error);
    } else if (idle->pipeline.element || start_pipeline(idle, &error)) {
        screen_fit(&idle->screen);
        gst_app_src_push_sample(GST_APP_SRC(pipeline_find(&idle->pipeline, "source")), drawn);
    }
    if (error) {
        log_warning("display: the idle screen cannot be shown: %s", error->message);
        stop_showing(idle);
    }
}

static void draw(void *data) {
    IdleScreen *idle = data;
    if (!idle->display || (idle->blank && idle->display->driver->is_console))
        return;
    g_clear_pointer(&idle->white, gst_sample_unref);
    if (text_is(idle->notice.kind, "calibration"))
        idle->white = drawing_draw_white((unsigned)picture_size(idle).width,
                                         (unsigned)picture_size(idle).height);
    g_autoptr(GstSample) picture = idle_screen_picture(idle);
    show(idle, picture);
    if (idle->repeat && idle->screen.drops_when_busy)
        timer_set(&idle->draw, usec_now() + REPEAT_AFTER);
    idle->repeat = false;
}

void idle_screen_redraw(IdleScreen *idle) {
    idle->repeat = true;
    timer_set(&idle->draw, 0);
}

void idle_screen_set_flash(IdleScreen *idle, bool on) {
    if (!on)
        idle_screen_redraw(idle);
    else if (idle->white)
        show(idle, idle->white);
}

IdleScreen *idle_screen_new(const char *name, const char *sink, AnswerCallback callback,
                            void *data) {
    IdleScreen *idle = g_new(IdleScreen, 1);
    *idle = (IdleScreen){name, sink, callback, data, {"", "", "", "", ""}, g_string_chunk_new(256)};
    timer_init(&idle->draw, draw, idle);
    return idle;
}

void idle_screen_free(IdleScreen *idle) {
    idle_screen_set_display(idle, NULL);
    timer_deinit(&idle->draw);
    g_string_chunk_free(idle->strings);
    g_free(idle);
}

void idle_screen_set_notice(IdleScreen *idle, const Notice *notice) {
    GStringChunk *strings = idle->strings;
    if (notice->serial != idle->notice.serial)
        idle->takes_answer_from = usec_now() + PROMPT_INPUT_DELAY;
    g_string_chunk_clear(strings);
    idle->notice = (Notice){g_string_chunk_insert(strings, notice->kind),
                            g_string_chunk_insert(strings, notice->heading),
                            g_string_chunk_insert(strings, notice->text),
                            g_string_chunk_insert(strings, notice->pin),
                            g_string_chunk_insert(strings, notice->footnote),
                            notice->serial,
                            notice->is_news};
    claim_input(idle, is_prompting(idle));
    idle->repeat = true;
    timer_set(&idle->draw, text_is(notice->kind, "progress") ? usec_now() + PROGRESS_DELAY : 0);
}

const Notice *idle_screen_notice(const IdleScreen *idle) {
    return &idle->notice;
}

void idle_screen_set_blank(IdleScreen *idle, bool blank) {
    if (blank == idle->blank || (blank && !idle->display))
        return;
    idle->blank = blank;
    if (idle->display->driver->set_power)
        idle->display->driver->set_power(idle->display, !blank);
    idle_screen_redraw(idle);
}

void idle_screen_set_display(IdleScreen *idle, Output *display) {
    if (display == idle->display)
        return;
    idle_screen_set_blank(idle, false);
    stop_showing(idle);
    claim_input(idle, false);
    idle->display = display;
    if (display) {
        idle->takes_answer_from = usec_now() + PROMPT_INPUT_DELAY;
        display_set_visible(display, true);
        claim_input(idle, is_prompting(idle));
        idle_screen_redraw(idle);
    }
}

static Button button_for_key(uint32_t key) {
    if (key == KEY_ENTER || key == KEY_KPENTER || key == KEY_OK || key == KEY_SELECT)
        return BUTTON_ACCEPT;
    return key == KEY_ESC || key == KEY_BACK || key == KEY_EXIT ? BUTTON_REFUSE : BUTTON_NONE;
}

void idle_screen_handle_input(IdleScreen *idle, const InputEvent *event) {
    if (!is_prompting(idle) || usec_now() < idle->takes_answer_from || !event->down)
        return;
    Size size = display_upright_size(idle->display);
    Button button = event->type == INPUT_KEY ? button_for_key(event->code) : BUTTON_NONE;
    if (event->type == INPUT_TOUCH || (event->type == INPUT_BUTTON && event->code == BTN_LEFT))
        button = drawing_button_at(event->x, event->y, (unsigned)size.width, (unsigned)size.height);
    if (button != BUTTON_NONE)
        idle->callback(idle->data, idle->notice.serial, button == BUTTON_ACCEPT);
}
