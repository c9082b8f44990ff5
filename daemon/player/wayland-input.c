/* A Wayland seat's keyboard, pointer and touch screen. */
#include "player/wayland-input.h"

#include <glib.h>
#include <linux/input-event-codes.h>
#include <unistd.h>

struct WaylandInput {
    struct wl_seat *seat;
    InputCallback callback;
    void *data;
    struct wl_keyboard *keyboard;
    struct wl_pointer *pointer;
    struct wl_touch *touch;
    wl_fixed_t x, y;
};

static void press(const WaylandInput *input, wl_fixed_t x, wl_fixed_t y) {
    input->callback(input->data, &(InputEvent){INPUT_PRESS, .x = wl_fixed_to_double(x),
                                               .y = wl_fixed_to_double(y)});
}

/* One dispatcher takes the place of a listener with a function for each event. */
static int on_event(const void *unused, void *proxy, uint32_t opcode,
                    const struct wl_message *message, union wl_argument *arguments) {
    WaylandInput *input = wl_proxy_get_user_data(proxy);
    const char *name = message->name;
    if (proxy == input->keyboard && g_str_equal(name, "keymap")) {
        close(arguments[1].h);
    } else if (proxy == input->keyboard && g_str_equal(name, "key")) {
        if (arguments[3].u == WL_KEYBOARD_KEY_STATE_PRESSED)
            input->callback(input->data, &(InputEvent){INPUT_KEY_DOWN, arguments[2].u});
    } else if (proxy == input->pointer &&
               (g_str_equal(name, "enter") || g_str_equal(name, "motion"))) {
        int first = g_str_equal(name, "enter") ? 2 : 1;
        input->x = arguments[first].f;
        input->y = arguments[first + 1].f;
    } else if (proxy == input->pointer && g_str_equal(name, "button")) {
        if (arguments[2].u == BTN_LEFT && arguments[3].u == WL_POINTER_BUTTON_STATE_PRESSED)
            press(input, input->x, input->y);
    } else if (proxy == input->touch && g_str_equal(name, "down")) {
        press(input, arguments[4].f, arguments[5].f);
    }
    return 0;
}

static void *listen_to(WaylandInput *input, void *device) {
    wl_proxy_add_dispatcher(device, on_event, NULL, input);
    return device;
}

static void release_devices(WaylandInput *input) {
    g_clear_pointer(&input->keyboard, wl_keyboard_release);
    g_clear_pointer(&input->pointer, wl_pointer_release);
    g_clear_pointer(&input->touch, wl_touch_release);
}

static void on_capabilities(void *data, struct wl_seat *seat, uint32_t capabilities) {
    WaylandInput *input = data;
    release_devices(input);
    if (capabilities & WL_SEAT_CAPABILITY_KEYBOARD)
        input->keyboard = listen_to(input, wl_seat_get_keyboard(seat));
    if (capabilities & WL_SEAT_CAPABILITY_POINTER)
        input->pointer = listen_to(input, wl_seat_get_pointer(seat));
    if (capabilities & WL_SEAT_CAPABILITY_TOUCH)
        input->touch = listen_to(input, wl_seat_get_touch(seat));
}

static void on_name(void *data, struct wl_seat *seat, const char *name) {
}

WaylandInput *wayland_input_new(struct wl_seat *seat, InputCallback callback, void *data) {
    static const struct wl_seat_listener listener = {on_capabilities, on_name};
    WaylandInput *input = g_new(WaylandInput, 1);
    *input = (WaylandInput){seat, callback, data};
    wl_seat_add_listener(seat, &listener, input);
    return input;
}

void wayland_input_free(WaylandInput *input) {
    release_devices(input);
    wl_seat_destroy(input->seat);
    g_free(input);
}
