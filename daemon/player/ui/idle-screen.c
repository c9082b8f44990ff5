#include "player/ui/idle-screen.h"

#include "base/log.h"
#include "base/text.h"

/* Input is ignored for this long, since someone who is typing when the prompt appears has not
 * answered it. */
#define PROMPT_INPUT_DELAY MSEC(700)
/* Drawing a step that passes sooner than this would only hold up the first picture. */
#define PROGRESS_DELAY MSEC(150)
#define MAX_SIDE 4096

struct IdleScreen {
    const PlayerSettings *settings;
    Output *output;
    AnswerCallback callback;
    void *data;
    Notice notice;
    GStringChunk *strings;
    Usec takes_answer_from;

    Backend *backend;
    Timer draw;
    bool has_output, blank;
    GstSample *white; /* drawn beforehand, so that a flash is on time */
};

static bool is_prompting(const IdleScreen *idle) {
    return idle->backend && text_is(idle->notice.kind, "prompt");
}

static void claim_input(const IdleScreen *idle, bool wanted) {
    if (idle->backend)
        backend_claim(idle->backend, CLAIM_FOR_PROMPT, wanted, wanted);
}

static Size picture_size(const IdleScreen *idle) {
    Size size = idle->backend ? backend_upright_size(idle->backend) : (Size){1280, 720};
    return (Size){CLAMP(size.width, 16, MAX_SIDE), CLAMP(size.height, 16, MAX_SIDE)};
}

GstSample *idle_screen_picture(const IdleScreen *idle) {
    Size size = picture_size(idle);
    return drawing_draw(idle->settings->name, idle->blank ? NULL : &idle->notice,
                        (unsigned)size.width, (unsigned)size.height);
}

static void on_failure(void *data, const Failure *failure, const Picture *picture) {
    IdleScreen *idle = data;
    g_autofree char *cause = failure_explain(failure);
    log_warning("display: the idle screen cannot be shown: %s", cause);
    output_stop(idle->output, idle);
    idle->has_output = false;
}

static void show(IdleScreen *idle, GstSample *drawn) {
    if (!idle->has_output)
        output_start(idle->output, &(OutputClient){.on_failure = on_failure, .data = idle});
    idle->has_output = true;
    g_auto(Picture) picture = picture_from_sample(drawn);
    output_put(idle->output, &picture, 0);
}

static void draw(void *data) {
    IdleScreen *idle = data;
    if (!idle->backend || (idle->blank && idle->backend->driver->is_console))
        return;
    g_clear_pointer(&idle->white, gst_sample_unref);
    if (text_is(idle->notice.kind, "calibration"))
        idle->white = drawing_draw_white((unsigned)picture_size(idle).width,
                                         (unsigned)picture_size(idle).height);
    g_autoptr(GstSample) picture = idle_screen_picture(idle);
    show(idle, picture);
}

void idle_screen_redraw(IdleScreen *idle) {
    timer_set(&idle->draw, 0);
}

void idle_screen_set_flash(IdleScreen *idle, bool on) {
    if (!on)
        idle_screen_redraw(idle);
    else if (idle->white)
        show(idle, idle->white);
}

IdleScreen *idle_screen_new(const PlayerSettings *settings, Output *output, AnswerCallback callback,
                            void *data) {
    IdleScreen *idle = g_new(IdleScreen, 1);
    *idle =
        (IdleScreen){.settings = settings,
                     .output = output,
                     .callback = callback,
                     .data = data,
                     .notice = {.kind = "", .heading = "", .text = "", .pin = "", .footnote = ""},
                     .strings = g_string_chunk_new(256)};
    timer_init(&idle->draw, draw, idle);
    return idle;
}

void idle_screen_free(IdleScreen *idle) {
    idle_screen_set_backend(idle, NULL);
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
    timer_set(&idle->draw, text_is(notice->kind, "progress") ? usec_now() + PROGRESS_DELAY : 0);
}

const Notice *idle_screen_notice(const IdleScreen *idle) {
    return &idle->notice;
}

void idle_screen_set_blank(IdleScreen *idle, bool blank) {
    if (blank == idle->blank || (blank && !idle->backend))
        return;
    idle->blank = blank;
    output_set_power(idle->output, !blank);
    idle_screen_redraw(idle);
}

void idle_screen_set_backend(IdleScreen *idle, Backend *backend) {
    if (backend == idle->backend)
        return;
    idle_screen_set_blank(idle, false);
    output_stop(idle->output, idle);
    idle->has_output = false;
    g_clear_pointer(&idle->white, gst_sample_unref);
    claim_input(idle, false);
    idle->backend = backend;
    if (backend) {
        idle->takes_answer_from = usec_now() + PROMPT_INPUT_DELAY;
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
    Size size = backend_upright_size(idle->backend);
    Button button = event->type == INPUT_KEY ? button_for_key(event->code) : BUTTON_NONE;
    if (event->type == INPUT_TOUCH || (event->type == INPUT_BUTTON && event->code == BTN_LEFT))
        button = drawing_button_at(event->x, event->y, (unsigned)size.width, (unsigned)size.height);
    if (button != BUTTON_NONE)
        idle->callback(idle->data, idle->notice.serial, button == BUTTON_ACCEPT);
}
