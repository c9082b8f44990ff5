/* Input passes while the daemon wants it, the window has the focus, no click is awaited, and the
 * chord has not released it. The daemon ignores the end of a press whose beginning it never got, so
 * ends always pass. */
#include "player/input/capture.h"

#include <string.h>

#include "base/log.h"
#include "base/player-protocol.h"
#include "player/input/gamepads.h"
#include "player/output/seat.h"

#define HOLD_TO_END SECONDS(2)
/* A click that comes sooner after the window was meant for what had been there. */
#define REACTION_TIME MSEC(700)
#define REMINDER_INTERVAL SECONDS(2)

struct Capture {
    sd_bus *bus;
    const Chord *chord;
    LoopCallback on_idle_chord, on_held_chord;
    void *data;
    Backend *backend;
    Output *output;
    bool is_casting;
    Gamepads *gamepads;
    bool has_remote, has_panel;
    InputCallback diversion;
    void *diversion_data;

    bool wanted, source_draws_pointer, released, passing;
    bool is_invited, was_clicked, has_said_it_waits;
    Usec takes_click_from, next_reminder;
    unsigned buttons; /* a bit for each button that went down on the picture */

    bool pressed[KEY_CNT]; /* by key code, with left and right modifiers as one */
    bool in_chord;         /* until all of its keys are up again */
    Timer hold;
};

void capture_signal(const Capture *capture, const InputEvent *event, const char *follower) {
    player_emit(capture->bus, "Input",
                FIELDS(NAMED("type", "u", event->type), NAMED("code", "u", event->code),
                       NAMED("down", "b", event->down), NAMED("character", "u", event->character),
                       NAMED("x", "d", event->x), NAMED("y", "d", event->y),
                       NAMED("value", "d", event->value), NAMED("stamp", "i", event->stamp),
                       NAMED("span", "u", event->span), NAMED("follower", "s", follower)));
}

static void send_event(const Capture *capture, const InputEvent *event, Point at, int32_t stamp) {
    InputEvent placed = *event;
    placed.x = at.x;
    placed.y = at.y;
    placed.stamp = stamp;
    if (capture->diversion)
        capture->diversion(capture->diversion_data, &placed);
    else
        capture_signal(capture, &placed, "");
}

unsigned capture_devices(const Capture *capture) {
    return (capture->gamepads && gamepads_any(capture->gamepads) ? UIBC_BIT(UIBC_JOYSTICK) : 0) |
           (capture->has_remote ? SEAT_ANY_KEYBOARD : 0) |
           (capture->has_panel ? UIBC_TOUCH_SCREEN : 0) |
           (capture->backend ? capture->backend->seat.devices : 0);
}

static void release_all(Capture *capture) {
    capture->buttons = 0;
    if (capture->passing)
        send_event(capture, &(InputEvent){.type = INPUT_RELEASE}, (Point){0}, -1);
}

static void forget_keys(Capture *capture) {
    memset(capture->pressed, 0, sizeof capture->pressed);
    capture->in_chord = false;
    timer_set(&capture->hold, USEC_NEVER);
}

/* A window takes the focus as it opens, and with it whatever the user is typing. */
static bool awaits_click(const Capture *capture) {
    return capture->backend && !capture->backend->driver->is_console && !capture->is_invited &&
           !capture->was_clicked;
}

static void say_whether_it_waits(Capture *capture, bool reminds) {
    bool waits = capture->wanted && capture->is_casting && awaits_click(capture);
    if (waits == capture->has_said_it_waits && !(reminds && usec_now() >= capture->next_reminder))
        return;
    capture->has_said_it_waits = waits;
    capture->next_reminder = usec_now() + REMINDER_INTERVAL;
    player_emit(capture->bus, "AwaitsClick", FIELDS(NAMED("waits", "b", waits)));
}

void capture_follow_seat(Capture *capture) {
    Backend *backend = capture->backend;
    bool focused = backend && backend->seat.focused;
    bool taken = capture->wanted && !capture->released && !awaits_click(capture);
    if (!focused)
        forget_keys(capture);
    if (!taken || !focused)
        release_all(capture);
    if (backend && !capture->passing)
        backend->seat.accent = 0;
    capture->passing = taken && focused;

    if (backend) {
        backend_claim(backend, CLAIM_FOR_SOURCE, taken,
                      capture->wanted && (!taken || !capture->source_draws_pointer));
    }
    player_emit(capture->bus, "Seat",
                FIELDS(NAMED("devices", "u", capture_devices(capture)),
                       NAMED("captured", "b", capture->passing),
                       NAMED("released", "b", capture->released)));
    say_whether_it_waits(capture, false);
}

static void note_click(Capture *capture) {
    capture->was_clicked = true;
    player_emit(capture->bus, "Clicked", NULL);
    capture_follow_seat(capture);
}

/* The click itself is not for the source. */
static void watch_for_click(Capture *capture, const InputEvent *event) {
    if (!event->down || !capture->is_casting)
        return;
    if ((event->type == INPUT_BUTTON || event->type == INPUT_TOUCH) &&
        usec_now() >= capture->takes_click_from)
        note_click(capture);
    else if (capture->wanted)
        say_whether_it_waits(capture, true);
}

static void on_held(void *data) {
    Capture *capture = data;
    forget_keys(capture);
    capture->on_held_chord(capture->data);
}

static unsigned chord_keys_down(const Capture *capture) {
    unsigned count = 0;
    for (unsigned i = 0; i < capture->chord->count; i++)
        count += capture->pressed[key_unsided(capture->chord->keys[i])];
    return count;
}

/* Returns whether the key is the chord's. The chord acts only once it has been let go, so that
 * whoever has the keyboard next is not left with half of it. */
static bool follow_chord(Capture *capture, const InputEvent *event) {
    if (event->code < KEY_CNT)
        capture->pressed[key_unsided(event->code)] = event->down;
    unsigned down = chord_keys_down(capture);
    if (!capture->in_chord) {
        capture->in_chord = down == capture->chord->count;
        if (capture->in_chord) {
            release_all(capture);
            timer_set(&capture->hold, usec_now() + HOLD_TO_END);
        }
        return capture->in_chord;
    }
    if (down < capture->chord->count)
        timer_set(&capture->hold, USEC_NEVER);
    capture->in_chord = down > 0;
    if (down == 0 && capture->wanted && awaits_click(capture)) {
        note_click(capture);
    } else if (down == 0 && capture->wanted) {
        capture->released = !capture->released;
        log_info("input: %s", capture->released ? "released by the chord" : "taken again");
        capture_follow_seat(capture);
    } else if (down == 0 && !capture->is_casting) {
        capture->on_idle_chord(capture->data);
    }
    return true;
}

static bool passes_at(Capture *capture, const InputEvent *event, bool inside) {
    unsigned button = 1U << (event->code - BTN_LEFT) % 32;
    switch (event->type) {
    case INPUT_BUTTON:
        capture->buttons =
            event->down && inside ? capture->buttons | button : capture->buttons & ~button;
        return inside || !event->down;
    case INPUT_MOTION:
        return inside || capture->buttons;
    case INPUT_TOUCH:
        return inside || !event->down;
    case INPUT_KEY:
    case INPUT_AXIS:
    case INPUT_TOUCH_MOTION:
        return true;
    default:
        return inside;
    }
}

/* Where the picture is on the display, upright; empty while there is none. */
static Box capture_picture(const Capture *capture) {
    OutputView video = output_view(capture->output);
    return video.has_picture && capture->backend
               ? placement_fit(backend_upright_size(capture->backend), video.cutout.aspect)
               : (Box){0};
}

void capture_handle_input(Capture *capture, const InputEvent *event) {
    if (event->type == INPUT_RELEASE) {
        forget_keys(capture);
        release_all(capture);
        return;
    }
    bool was_passing = capture->passing;
    if (awaits_click(capture))
        watch_for_click(capture, event);
    if (!capture->backend || !capture->backend->seat.focused ||
        (event->type == INPUT_KEY && follow_chord(capture, event)) || !was_passing)
        return;

    Box picture = capture_picture(capture);
    Point at = {event->x, event->y};
    OutputView video = output_view(capture->output);
    InputEvent measured = *event;
    if (event->type == INPUT_SCROLL && video.has_picture)
        measured.span = (uint32_t)(event->code == INPUT_HORIZONTAL
                                       ? picture.size.width / video.cutout.part.size.width
                                       : picture.size.height / video.cutout.part.size.height);
    if (passes_at(capture, event, box_contains(picture, at)))
        send_event(capture, &measured,
                   box_point(video.cutout.part, box_fraction(picture, box_clamp(picture, at))),
                   video.has_picture ? (uint16_t)video.rtp_time : -1);
}

static void on_gamepad(void *capture, const InputEvent *event) {
    capture_handle_input(capture, event);
}

static void on_gamepad_plugged(void *capture) {
    capture_follow_seat(capture);
}

Capture *capture_new(sd_bus *bus, Output *output, const Chord *chord, LoopCallback on_idle_chord,
                     LoopCallback on_held_chord, void *data) {
    Capture *capture = g_new(Capture, 1);
    *capture = (Capture){.bus = bus,
                         .chord = chord,
                         .on_idle_chord = on_idle_chord,
                         .on_held_chord = on_held_chord,
                         .data = data,
                         .output = output};
    timer_init(&capture->hold, on_held, capture);
    return capture;
}

void capture_free(Capture *capture) {
    g_clear_pointer(&capture->gamepads, gamepads_free);
    timer_deinit(&capture->hold);
    g_free(capture);
}

void capture_set_backend(Capture *capture, Backend *backend) {
    capture->backend = backend;
    if (backend && !capture->gamepads)
        capture->gamepads = gamepads_new(on_gamepad, on_gamepad_plugged, capture);
    capture_follow_seat(capture);
}

void capture_set_casting(Capture *capture, bool is_casting) {
    if (is_casting == capture->is_casting)
        return;
    capture->is_casting = is_casting;
    capture->was_clicked = false;
    capture->takes_click_from = usec_now() + REACTION_TIME;
    capture_follow_seat(capture);
}

void capture_set_invited(Capture *capture, bool is_invited) {
    capture->is_invited = is_invited;
    capture_follow_seat(capture);
}

void capture_set_released(Capture *capture, bool released) {
    capture->released = released;
}

void capture_set_wanted(Capture *capture, bool wanted, bool source_draws_pointer) {
    capture->wanted = wanted;
    capture->source_draws_pointer = source_draws_pointer;
    capture_follow_seat(capture);
}

void capture_set_remote(Capture *capture, bool is_there) {
    capture->has_remote = is_there;
    capture_follow_seat(capture);
}

void capture_divert(Capture *capture, InputCallback callback, void *data) {
    capture->diversion = callback;
    capture->diversion_data = data;
}

void capture_set_panel(Capture *capture, bool has_touch) {
    capture->has_panel = has_touch;
    capture_follow_seat(capture);
}

void capture_handle_panel(Capture *capture, const InputEvent *event) {
    if (capture->wanted)
        send_event(capture, event, (Point){event->x, event->y}, event->stamp);
}
