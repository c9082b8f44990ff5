#include "player/user-interface.h"

#include "base/player-protocol.h"
#include "base/text.h"
#include "player/hdmi/hdmi-output.h"
#include "player/panel/panel.h"
#include "player/ui/calibration.h"
#include "player/ui/presenter.h"

#define DISPLAY_SEARCH_INTERVAL SECONDS(5)
#define PLAYING_SEARCH_INTERVAL SECONDS(1)
#define BANNER_TIME SECONDS(3)
#define MIN_BANNER_AREA 240
#define MAX_BANNER_AREA 8192

struct UserInterface {
    sd_bus *bus;
    const PlayerSettings *settings;
    LoopCallback dismissed;
    void *data;

    Output *output;
    Capture *capture;
    Presenter *presenter;
    HdmiOutput *hdmi;
    Panel *panel;             /* or NULL */
    Calibration *calibration; /* or NULL */
    bool has_opened;          /* the output, or has tried to */
    FailureCode lack;         /* why it has no back end, though one is needed */
    SoundWish sound;
    Timer display_search, replugged, banner;

    bool is_playing, is_casting, has_tone;
    bool notice_needs_screen;
    Usec shift;
    double volume;
    bool mute;
};

static void search_display_later(UserInterface *ui) {
    Usec interval = ui->is_playing ? PLAYING_SEARCH_INTERVAL : DISPLAY_SEARCH_INTERVAL;
    timer_set(&ui->display_search, ui->lack ? usec_now() + interval : USEC_NEVER);
}

static void follow_backend(UserInterface *ui) {
    Backend *backend = output_backend(ui->output);
    capture_set_backend(ui->capture, backend);
    presenter_set_backend(ui->presenter, backend);
    hdmi_output_follow_screen(ui->hdmi, backend);
    sound_wish_follow_screen(&ui->sound, backend);
}

static void announce_change(const UserInterface *ui) {
    player_emit(ui->bus, "Changed", NULL);
}

static void search_display(void *data) {
    UserInterface *ui = data;
    ui_find_display(ui);
    if (!ui->lack)
        announce_change(ui);
}

static void open_anew(UserInterface *ui) {
    presenter_set_backend(ui->presenter, NULL);
    capture_set_backend(ui->capture, NULL);
    output_open(ui->output, NULL, NULL);
    ui->has_opened = false;
    ui_find_display(ui);
    announce_change(ui);
}

static void on_plug(void *data) {
    UserInterface *ui = data;
    Backend *backend = output_backend(ui->output);
    output_describe(ui->output);
    if (backend && backend->driver->is_outdone && backend->driver->is_outdone(backend))
        open_anew(ui);
    else if (ui->lack)
        search_display(ui);
    else
        follow_backend(ui);
}

static void dismiss(void *data) {
    const UserInterface *ui = data;
    ui->dismissed(ui->data);
}

static void on_backend_event(void *data, BackendEvent event) {
    UserInterface *ui = data;
    IdleScreen *idle = presenter_idle_screen(ui->presenter);
    if (event == BACKEND_CLOSED && presenter_return_notice(ui->presenter))
        return;
    if (event == BACKEND_CLOSED && !ui->is_playing)
        presenter_toggle_idle_screen(ui->presenter);
    else if (event == BACKEND_CLOSED)
        dismiss(ui);
    else if (event == BACKEND_PLUGGED)
        timer_set(&ui->replugged, 0);
    else if (event == BACKEND_MODE_SET)
        ui->sound.mode_sets++;
    else if (event == BACKEND_SEAT_CHANGED)
        capture_follow_seat(ui->capture);
    else if (event == BACKEND_RESIZED && idle)
        idle_screen_redraw(idle);
    if (event == BACKEND_SCREEN_CHANGED && !output_backend(ui->output)->is_unplugged)
        presenter_note_new_screen(ui->presenter);
    if (event == BACKEND_SCREEN_CHANGED)
        announce_change(ui);
}

static void on_input(void *data, const InputEvent *event) {
    UserInterface *ui = data;
    if (ui->calibration && event->type == INPUT_KEY && event->down &&
        (event->code == KEY_LEFT || event->code == KEY_RIGHT))
        player_emit(ui->bus, "Nudged", FIELDS(NAMED("later", "b", event->code == KEY_RIGHT)));
    presenter_handle_input(ui->presenter, event);
    capture_handle_input(ui->capture, event);
}

static void configure_output(UserInterface *ui) {
    const PlayerSettings *settings = ui->settings;
    output_configure(ui->output,
                     &(BackendOptions){.title = settings->name,
                                       .fullscreen = settings->fullscreen,
                                       .rotation = settings->rotation,
                                       .screen = settings->screen_output,
                                       .callback = on_backend_event,
                                       .on_input = on_input,
                                       .data = ui},
                     settings->fit);
}

Failure ui_find_display(UserInterface *ui) {
    g_autoptr(GError) error = NULL;
    if (!ui->has_opened || ui->lack)
        output_open(ui->output, ui->settings->video_sink, &error);
    ui->has_opened = true;
    output_describe(ui->output);
    Failure failure = error ? failure_from_error(error, FAILURE_DISPLAY_OTHER) : (Failure){0};
    ui->lack = failure.code;
    follow_backend(ui);
    search_display_later(ui);
    const Backend *backend = output_backend(ui->output);
    return backend && backend->is_unplugged ? *FAILURE(FAILURE_NO_SCREEN) : failure;
}

static void on_answer(void *data, unsigned serial, bool accept) {
    const UserInterface *ui = data;
    player_emit(ui->bus, "Answered",
                FIELDS(NAMED("serial", "u", serial), NAMED("accept", "b", accept)));
}

static void on_remote(void *data, bool is_there) {
    const UserInterface *ui = data;
    capture_set_remote(ui->capture, is_there);
}

static void on_idle_chord(void *data) {
    const UserInterface *ui = data;
    presenter_toggle_idle_screen(ui->presenter);
}

static void on_panel_touch(void *capture, const InputEvent *event) {
    capture_handle_panel(capture, event);
}

static void on_panel_touch_screen(void *capture, bool is_there) {
    capture_set_panel(capture, is_there);
}

static void hide_banner(void *data) {
    const UserInterface *ui = data;
    output_set_overlay(ui->output, OVERLAY_BANNER, (Overlay){0});
}

void ui_show_banner(UserInterface *ui, const char *text) {
    if (!ui->is_casting)
        return;
    const Backend *backend = output_backend(ui->output);
    OutputView view = output_view(ui->output);
    Size area = backend ? backend_upright_size(backend) : (Size){view.width, view.height};
    area = (Size){CLAMP(area.width, MIN_BANNER_AREA, MAX_BANNER_AREA),
                  CLAMP(area.height, MIN_BANNER_AREA, MAX_BANNER_AREA)};
    cairo_surface_t *image = drawing_draw_banner(text, area.width, area.height);
    output_set_overlay(ui->output, OVERLAY_BANNER, (Overlay){.image = image, .area = area});
    cairo_surface_destroy(image);
    timer_set(&ui->banner, usec_now() + BANNER_TIME);
}

static void update_panel(const UserInterface *ui) {
    if (ui->panel)
        panel_follow(ui->panel, ui->is_casting, presenter_idle_screen(ui->presenter));
}

static void open_panel(UserInterface *ui) {
    if (!text_is(ui->settings->panel_output, "none"))
        ui->panel = panel_new(ui->settings, ui->output,
                              &(PanelCallbacks){.on_touch = on_panel_touch,
                                                .on_touch_screen = on_panel_touch_screen,
                                                .data = ui->capture});
    update_panel(ui);
}

UserInterface *ui_new(sd_bus *bus, const PlayerSettings *settings, LoopCallback dismissed,
                      void *data) {
    UserInterface *ui = g_new(UserInterface, 1);
    *ui =
        (UserInterface){.bus = bus,
                        .settings = settings,
                        .dismissed = dismissed,
                        .data = data,
                        .output = output_new(),
                        .volume = 1,
                        .sound = {.sink = settings->audio_sink, .output = settings->audio_output}};
    timer_init(&ui->display_search, search_display, ui);
    timer_init(&ui->replugged, on_plug, ui);
    timer_init(&ui->banner, hide_banner, ui);
    configure_output(ui);
    ui->capture = capture_new(bus, ui->output, &settings->chord, on_idle_chord, dismiss, ui);
    ui->presenter = presenter_new(settings, ui->output, on_answer, ui);
    ui->hdmi = hdmi_output_new(
        bus, settings,
        &(HdmiOutputCallbacks){
            .on_key = on_input, .on_remote = on_remote, .on_plug = on_plug, .data = ui});
    open_panel(ui);
    return ui;
}

void ui_follow_settings(UserInterface *ui, const PlayerSettings *before) {
    const PlayerSettings *now = ui->settings;
    const Backend *backend = output_backend(ui->output);
    ui->sound.sink = now->audio_sink;
    ui->sound.output = now->audio_output;
    configure_output(ui);
    if (now->cec_device != before->cec_device || now->name != before->name ||
        now->negotiates_latency != before->negotiates_latency)
        hdmi_output_close_adapters(ui->hdmi);
    if (now->video_sink != before->video_sink ||
        (now->fullscreen != before->fullscreen && backend && !backend->driver->is_console))
        open_anew(ui);
    else if (now->screen_output != before->screen_output)
        on_plug(ui);
    hdmi_output_follow_screen(ui->hdmi, output_backend(ui->output));
    presenter_follow_settings(ui->presenter);
    if (now->panel_output != before->panel_output || now->panel_width != before->panel_width ||
        now->panel_height != before->panel_height || now->panel_baud != before->panel_baud ||
        now->panel_threshold != before->panel_threshold) {
        g_clear_pointer(&ui->panel, panel_free);
        capture_set_panel(ui->capture, false);
        open_panel(ui);
    }
    update_panel(ui);
}

void ui_free(UserInterface *ui) {
    g_clear_pointer(&ui->panel, panel_free);
    g_clear_pointer(&ui->calibration, calibration_free);
    g_clear_pointer(&ui->hdmi, hdmi_output_free);
    presenter_free(ui->presenter);
    timer_deinit(&ui->display_search);
    timer_deinit(&ui->replugged);
    timer_deinit(&ui->banner);
    output_free(ui->output);
    capture_free(ui->capture);
    g_free(ui);
}

Output *ui_output(const UserInterface *ui) {
    return ui->output;
}

const SoundWish *ui_sound_wish(const UserInterface *ui) {
    return &ui->sound;
}

Capture *ui_capture(const UserInterface *ui) {
    return ui->capture;
}

static void follow_needs(const UserInterface *ui) {
    presenter_set_sound(ui->presenter, ui->is_playing || ui->has_tone);
    if (!ui->is_playing)
        hdmi_output_set_shown(ui->hdmi, ui->notice_needs_screen || ui->has_tone);
}

bool ui_expect_notice(UserInterface *ui, const Notice *notice) {
    ui->notice_needs_screen = text_is(notice->kind, "calibration") ||
                              text_is(notice->kind, "pin") || text_is(notice->kind, "prompt");
    return ui->notice_needs_screen;
}

void ui_show_notice(UserInterface *ui, const Notice *notice) {
    presenter_set_notice(ui->presenter, notice);
    update_panel(ui);
    follow_needs(ui);
    if (!text_is(notice->kind, "calibration")) {
        g_clear_pointer(&ui->calibration, calibration_free);
    } else if (!ui->calibration && !ui->is_playing) {
        ui->calibration = calibration_new(presenter_idle_screen(ui->presenter), &ui->sound);
        ui_adjust(ui, ui->shift, ui->volume, ui->mute);
    }
}

bool ui_has_idle_screen(const UserInterface *ui) {
    return presenter_idle_screen(ui->presenter) != NULL;
}

void ui_adjust(UserInterface *ui, Usec shift, double volume, bool mute) {
    ui->shift = shift;
    ui->volume = volume;
    ui->mute = mute;
    if (ui->calibration)
        calibration_adjust(ui->calibration, shift, volume, mute);
}

bool ui_set_tone(UserInterface *ui, bool has_tone) {
    bool was_blank = presenter_is_blank(ui->presenter);
    ui->has_tone = has_tone;
    follow_needs(ui);
    return was_blank;
}

void ui_begin_playback(UserInterface *ui, bool has_picture) {
    g_clear_pointer(&ui->calibration, calibration_free);
    ui->is_playing = true;
    follow_needs(ui);
    if (has_picture) {
        hdmi_output_set_shown(ui->hdmi, true);
        search_display_later(ui);
    }
}

void ui_set_casting(UserInterface *ui, bool is_casting) {
    ui->is_casting = is_casting;
    hide_banner(ui);
    presenter_set_casting(ui->presenter, is_casting);
    capture_set_casting(ui->capture, is_casting);
    update_panel(ui);
}

void ui_end_playback(UserInterface *ui) {
    ui->is_playing = false;
    ui_set_casting(ui, false);
    follow_needs(ui);
}

Picture ui_last_picture(const UserInterface *ui, unsigned *rotation) {
    IdleScreen *idle = presenter_idle_screen(ui->presenter);
    *rotation = ui->is_casting && output_backend(ui->output) ? ui->settings->rotation : 0;
    if (ui->is_casting)
        return output_picture(ui->output);
    g_autoptr(GstSample) drawn = idle ? idle_screen_picture(idle) : NULL;
    return drawn ? picture_from_sample(drawn) : (Picture){0};
}
