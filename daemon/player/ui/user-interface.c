#include "player/ui/user-interface.h"

#include "base/bus-names.h"
#include "base/text.h"
#include "player/hdmi/hdmi-output.h"
#include "player/panel/panel.h"
#include "player/ui/calibration.h"
#include "player/ui/presenter.h"

#define DISPLAY_SEARCH_INTERVAL SECONDS(5)
#define PLAYING_SEARCH_INTERVAL SECONDS(1)
#define BANNER_TIME SECONDS(3)
#define STALL_TIME SECONDS(3)
#define MIN_BANNER_AREA 240
#define MAX_BANNER_AREA 8192

struct UserInterface {
    sd_bus *bus;
    const PlayerSettings *settings;
    LoopCallback dismissed;
    void *data;

    Capture *capture;
    Presenter *presenter;
    HdmiOutput *hdmi;
    Panel *panel;             /* or NULL */
    Calibration *calibration; /* or NULL */
    Output *display;          /* or NULL */
    FailureCode lack;         /* why there is none, though one is needed */
    SoundWish sound;
    Timer display_search, replugged, banner;

    bool is_playing, has_tone;
    VideoOutput *video, *expected_video;
    bool notice_needs_screen;
    Usec shift;
    double volume;
    bool mute;
};

static void search_display_later(UserInterface *ui) {
    Usec interval = ui->is_playing ? PLAYING_SEARCH_INTERVAL : DISPLAY_SEARCH_INTERVAL;
    timer_set(&ui->display_search, ui->lack ? usec_now() + interval : USEC_NEVER);
}

static bool is_dark(const UserInterface *ui) {
    return ui->display ? ui->display->is_unplugged && !ui->display->surface
                       : ui->lack == FAILURE_NO_SCREEN;
}

Output *ui_usable_display(const UserInterface *ui) {
    return is_dark(ui) ? NULL : ui->display;
}

const char *ui_video_sink(const UserInterface *ui) {
    return is_dark(ui) ? "auto" : ui->settings->video_sink;
}

static void draw_on(const UserInterface *ui, Output *display, const char *sink) {
    VideoOutput *video = ui->video ? ui->video : ui->expected_video;
    /* Taking the display from a blank idle screen would wake it. */
    if (display || !presenter_is_blank(ui->presenter))
        presenter_set_display(ui->presenter, display);
    if (video)
        video_output_set_display(video, display, sink);
}

static void follow_display(UserInterface *ui) {
    draw_on(ui, ui_usable_display(ui), ui_video_sink(ui));
    hdmi_output_follow_display(ui->hdmi, ui->display);
    sound_wish_follow_display(&ui->sound, ui->display);
}

static void announce_change(const UserInterface *ui) {
    sd_bus_emit_signal(ui->bus, PLAYER_PATH, PLAYER_INTERFACE, "DisplayChanged", "");
}

static void search_display(void *data) {
    UserInterface *ui = data;
    ui_find_display(ui);
    if (ui->display)
        announce_change(ui);
}

static void on_plug(void *data) {
    UserInterface *ui = data;
    if (ui->display)
        display_describe(ui->display);
    if (ui->display && ui->display->driver->is_outdone &&
        ui->display->driver->is_outdone(ui->display)) {
        presenter_set_display(ui->presenter, NULL);
        draw_on(ui, NULL, "auto");
        capture_set_display(ui->capture, NULL);
        g_clear_pointer(&ui->display, display_free);
        search_display(ui);
    } else if (ui->lack) {
        search_display(ui);
    } else {
        follow_display(ui);
    }
}

/* A video sink stays on the connector that it began with, and so must start again. */
static void on_screen_changed(UserInterface *ui) {
    if (!ui->display->is_unplugged)
        presenter_note_new_screen(ui->presenter);
    if (!ui->display->surface)
        draw_on(ui, NULL, "auto");
    announce_change(ui);
}

static void dismiss(void *data) {
    const UserInterface *ui = data;
    ui->dismissed(ui->data);
}

static void on_display_event(void *data, DisplayEvent event) {
    UserInterface *ui = data;
    /* Events can come while the display is being opened or closed. */
    if (!ui->display)
        return;
    IdleScreen *idle = presenter_idle_screen(ui->presenter);
    if (event == DISPLAY_CLOSED && presenter_return_notice(ui->presenter))
        return;
    if (event == DISPLAY_CLOSED && !ui->is_playing)
        presenter_toggle_idle_screen(ui->presenter);
    else if (event == DISPLAY_CLOSED)
        dismiss(ui);
    else if (event == DISPLAY_PLUGGED)
        timer_set(&ui->replugged, 0);
    else if (event == DISPLAY_SCREEN_CHANGED)
        on_screen_changed(ui);
    else if (event == DISPLAY_SEAT_CHANGED)
        capture_follow_seat(ui->capture);
    else if (ui->video)
        video_output_fit(ui->video);
    else if (idle)
        idle_screen_redraw(idle);
}

static void on_input(void *data, const InputEvent *event) {
    UserInterface *ui = data;
    /* The display outlives the presenter, and closing it delivers the last events. */
    if (!ui->presenter)
        return;
    if (ui->calibration && event->type == INPUT_KEY && event->down &&
        (event->code == KEY_LEFT || event->code == KEY_RIGHT))
        sd_bus_emit_signal(ui->bus, PLAYER_PATH, PLAYER_INTERFACE, "Nudged", "b",
                           event->code == KEY_RIGHT);
    presenter_handle_input(ui->presenter, event);
    capture_handle_input(ui->capture, event);
}

/* On the console, a pointer that wandered into the border would be lost to sight. */
static Box pointer_bounds(void *data) {
    const UserInterface *ui = data;
    return capture_picture(ui->capture);
}

Failure ui_find_display(UserInterface *ui) {
    DisplayOptions options = {ui->settings->name,
                              ui->settings->fullscreen,
                              ui->settings->rotation,
                              on_display_event,
                              on_input,
                              pointer_bounds,
                              ui,
                              ui->settings->screen_output};
    g_autoptr(GError) error = NULL;
    if (!ui->display)
        ui->display = display_open(ui->settings->video_sink, &options, &error);
    if (ui->display)
        display_describe(ui->display);
    Failure failure =
        error && !ui->display ? failure_from_error(error, FAILURE_DISPLAY_OTHER) : (Failure){0};
    ui->lack = failure.code;
    capture_set_display(ui->capture, ui->display);
    follow_display(ui);
    search_display_later(ui);
    return ui->display && ui->display->is_unplugged ? *FAILURE(FAILURE_NO_SCREEN) : failure;
}

static void on_answer(void *data, unsigned serial, bool accept) {
    const UserInterface *ui = data;
    sd_bus_emit_signal(ui->bus, PLAYER_PATH, PLAYER_INTERFACE, "Answered", "ub", serial, accept);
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
    if (ui->video)
        video_output_set_banner(ui->video, (Banner){0});
}

void ui_show_banner(UserInterface *ui, const char *text) {
    if (!ui->video)
        return;
    VideoFigures video = video_output_figures(ui->video);
    Size area = ui->display ? display_upright_size(ui->display) : (Size){video.width, video.height};
    area = (Size){CLAMP(area.width, MIN_BANNER_AREA, MAX_BANNER_AREA),
                  CLAMP(area.height, MIN_BANNER_AREA, MAX_BANNER_AREA)};
    cairo_surface_t *image = drawing_draw_banner(text, area.width, area.height);
    video_output_set_banner(ui->video, (Banner){image, area});
    cairo_surface_destroy(image);
    timer_set(&ui->banner, usec_now() + BANNER_TIME);
}

UserInterface *ui_new(sd_bus *bus, const PlayerSettings *settings, LoopCallback dismissed,
                      void *data) {
    UserInterface *ui = g_new(UserInterface, 1);
    *ui =
        (UserInterface){bus,  settings,    dismissed,
                        data, .volume = 1, .sound = {settings->audio_sink, settings->audio_output}};
    timer_init(&ui->display_search, search_display, ui);
    timer_init(&ui->replugged, on_plug, ui);
    timer_init(&ui->banner, hide_banner, ui);
    ui->capture = capture_new(bus, &settings->chord, on_idle_chord, dismiss, ui);
    ui->presenter = presenter_new(settings, on_answer, ui);
    ui->hdmi =
        hdmi_output_new(bus, settings, &(HdmiOutputCallbacks){on_input, on_remote, on_plug, ui});
    if (!text_is(settings->panel_output, "none"))
        ui->panel = panel_new(
            settings, &(PanelCallbacks){on_panel_touch, on_panel_touch_screen, ui->capture});
    return ui;
}

void ui_free(UserInterface *ui) {
    g_clear_pointer(&ui->panel, panel_free);
    g_clear_pointer(&ui->calibration, calibration_free);
    g_clear_pointer(&ui->hdmi, hdmi_output_free);
    g_clear_pointer(&ui->presenter, presenter_free);
    timer_deinit(&ui->display_search);
    timer_deinit(&ui->replugged);
    timer_deinit(&ui->banner);
    g_clear_pointer(&ui->display, display_free);
    capture_free(ui->capture);
    g_free(ui);
}

Output *ui_display(const UserInterface *ui) {
    return ui->display;
}

const SoundWish *ui_sound_wish(const UserInterface *ui) {
    return &ui->sound;
}

Capture *ui_capture(const UserInterface *ui) {
    return ui->capture;
}

static void update_panel(const UserInterface *ui) {
    if (ui->panel)
        panel_follow(ui->panel, ui->video, presenter_idle_screen(ui->presenter));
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

void ui_expect_video(UserInterface *ui, VideoOutput *video) {
    ui->expected_video = video;
}

void ui_clear_screen(UserInterface *ui) {
    presenter_set_casting(ui->presenter, true);
}

void ui_set_video(UserInterface *ui, VideoOutput *video) {
    ui->video = video;
    ui->expected_video = NULL;
    capture_set_video(ui->capture, video);
    update_panel(ui);
}

static void give_screen_back(const UserInterface *ui) {
    presenter_set_casting(ui->presenter, false);
    /* The presenter does not have such a display, and so cannot give it back. */
    if (ui->display && is_dark(ui) && ui->settings->hides_when_idle)
        display_set_visible(ui->display, false);
}

void ui_suspend_video(UserInterface *ui) {
    VideoOutput *video = ui->video;
    ui_set_video(ui, NULL);
    video_output_suspend(video);
    ui_expect_video(ui, video);
    give_screen_back(ui);
}

void ui_end_playback(UserInterface *ui) {
    ui->is_playing = false;
    give_screen_back(ui);
    follow_needs(ui);
}

bool ui_display_has_stalled(UserInterface *ui) {
    Usec long_ago = usec_now() - STALL_TIME;
    Usec showing_since = ui->video ? video_output_figures(ui->video).showing_since : 0;
    return (showing_since && showing_since < long_ago) ||
           (ui->display && ui->display->driver->ping &&
            ui->display->driver->ping(ui->display) < long_ago);
}

Picture ui_last_picture(const UserInterface *ui, unsigned *rotation) {
    IdleScreen *idle = presenter_idle_screen(ui->presenter);
    *rotation = ui->video && ui->display ? ui->settings->rotation : 0;
    if (ui->video)
        return video_output_last_picture(ui->video);
    g_autoptr(GstSample) drawn = idle ? idle_screen_picture(idle) : NULL;
    return drawn ? picture_from_sample(drawn) : (Picture){0};
}
