/* A screen of our own shows the idle screen, and blanks when nothing has happened for long. A
 * screen that is shared with other programs is taken only for the picture, or for an event that no
 * notification can carry. */
#include "player/ui/presenter.h"

#include "base/bus-client.h"
#include "base/text.h"
#include "player/ui/notifier.h"
#include "player/ui/screen-saver.h"

/* Some screens drop their hot-plug line for a moment as they fall asleep. */
#define FALLING_ASLEEP_TIME SECONDS(60)

struct Presenter {
    const PlayerSettings *settings;
    Output *output;
    AnswerCallback on_answer;
    void *data;
    Backend *backend;
    IdleScreen *idle;
    bool casting, put_away, has_sound;
    Timer blank;
    Usec blanked_at; /* or 0 */

    /* On a desktop. */
    sd_bus *session_bus;
    Notifier *notifier;
    ScreenSaver *saver;
};

static void wake(Presenter *presenter) {
    unsigned seconds = presenter->settings->blank_seconds;
    bool may_blank = presenter->idle && !presenter->casting && !presenter->has_sound &&
                     !idle_screen_notice(presenter->idle)->is_news;
    presenter->blanked_at = 0;
    if (presenter->idle)
        idle_screen_set_blank(presenter->idle, false);
    timer_set(&presenter->blank, may_blank && seconds ? usec_now() + SECONDS(seconds) : USEC_NEVER);
}

static void on_long_idleness(void *data) {
    Presenter *presenter = data;
    presenter->blanked_at = usec_now();
    idle_screen_set_blank(presenter->idle, true);
}

bool presenter_is_blank(const Presenter *presenter) {
    return presenter->blanked_at != 0;
}

void presenter_note_new_screen(Presenter *presenter) {
    if (!presenter->blanked_at || usec_now() - presenter->blanked_at > FALLING_ASLEEP_TIME)
        wake(presenter);
}

static void arrange(void *data) {
    Presenter *presenter = data;
    const Notice *notice =
        presenter->idle && !presenter->casting ? idle_screen_notice(presenter->idle) : NULL;
    bool stays_hidden = presenter->settings->hides_when_idle || presenter->put_away;
    bool notifies = notice && notice->is_news && !text_is(notice->kind, "calibration") &&
                    presenter->notifier && notifier_takes(presenter->notifier, notice);
    if (presenter->notifier)
        notifier_show(presenter->notifier, notifies ? notice : NULL);
    bool shows_idle = notice && (!notifies || notifier_is_overdue(presenter->notifier)) &&
                      (notice->is_news || !stays_hidden);

    if (presenter->saver)
        screen_saver_hold_off(presenter->saver, presenter->casting);
    wake(presenter);
    if (presenter->idle)
        idle_screen_set_backend(presenter->idle, shows_idle ? presenter->backend : NULL);
    output_set_visible(presenter->output, presenter->casting || shows_idle, presenter->casting);
}

static void on_notification_answered(void *data, unsigned serial, bool accept) {
    const Presenter *presenter = data;
    presenter->on_answer(presenter->data, serial, accept);
}

static void connect_to_desktop(Presenter *presenter) {
    if (presenter->session_bus || sd_bus_open_user(&presenter->session_bus) < 0)
        return;
    bus_attach(presenter->session_bus, NULL, NULL);
    presenter->saver = screen_saver_new(presenter->session_bus);
}

void presenter_follow_settings(Presenter *presenter) {
    if (!presenter->settings->hides_when_idle)
        g_clear_pointer(&presenter->notifier, notifier_free);
    else if (presenter->session_bus && !presenter->notifier)
        presenter->notifier =
            notifier_new(presenter->session_bus, on_notification_answered, arrange, presenter);
    if (presenter->idle)
        idle_screen_redraw(presenter->idle);
    arrange(presenter);
}

Presenter *presenter_new(const PlayerSettings *settings, Output *output, AnswerCallback on_answer,
                         void *data) {
    Presenter *presenter = g_new(Presenter, 1);
    *presenter =
        (Presenter){.settings = settings, .output = output, .on_answer = on_answer, .data = data};
    timer_init(&presenter->blank, on_long_idleness, presenter);
    return presenter;
}

void presenter_free(Presenter *presenter) {
    g_clear_pointer(&presenter->idle, idle_screen_free);
    g_clear_pointer(&presenter->notifier, notifier_free);
    g_clear_pointer(&presenter->saver, screen_saver_free);
    bus_flush_and_close(presenter->session_bus);
    timer_deinit(&presenter->blank);
    g_free(presenter);
}

void presenter_set_backend(Presenter *presenter, Backend *backend) {
    if (backend == presenter->backend)
        return;
    presenter->backend = backend;
    if (backend && !backend->driver->is_console)
        connect_to_desktop(presenter);
    presenter_follow_settings(presenter);
}

void presenter_set_notice(Presenter *presenter, const Notice *notice) {
    if (!presenter->idle)
        presenter->idle = idle_screen_new(presenter->settings, presenter->output,
                                          presenter->on_answer, presenter->data);
    idle_screen_set_notice(presenter->idle, notice);
    arrange(presenter);
}

void presenter_set_casting(Presenter *presenter, bool casting) {
    presenter->put_away &= !casting;
    presenter->casting = casting;
    arrange(presenter);
}

void presenter_set_sound(Presenter *presenter, bool has_sound) {
    presenter->has_sound = has_sound;
    wake(presenter);
}

void presenter_toggle_idle_screen(Presenter *presenter) {
    presenter->put_away = !presenter->put_away;
    arrange(presenter);
}

bool presenter_return_notice(Presenter *presenter) {
    bool returns = presenter->notifier && presenter->idle && !presenter->casting &&
                   notifier_take_back(presenter->notifier, idle_screen_notice(presenter->idle));
    if (returns)
        arrange(presenter);
    return returns;
}

void presenter_handle_input(Presenter *presenter, const InputEvent *event) {
    if (!presenter->idle || presenter->casting)
        return;
    wake(presenter);
    idle_screen_handle_input(presenter->idle, event);
}

IdleScreen *presenter_idle_screen(const Presenter *presenter) {
    return presenter->idle;
}
