/* One dispatcher for each device takes the place of a listener with a function for every event; the
 * arguments are in the protocol's order. */
#include "player/output/wayland/input.h"

#include <unistd.h>
#include <wayland-cursor.h>

#include "player/output/key-map.h"
#include "player/output/seat.h"
#include "pointer-gestures-unstable-v1-protocol.h"

#define CURSOR_SIZE 24

struct WaylandInput {
    struct wl_seat *seat;
    const WaylandGlobals *globals;
    Backend *backend;

    struct wl_keyboard *keyboard;
    struct xkb_state *key_map;
    bool has_keys; /* the keyboard's focus is on our window */

    struct wl_pointer *pointer;
    struct zwp_pointer_gesture_pinch_v1 *pinch;
    bool has_pointer, axis_was_notches;
    uint32_t enter_serial;
    unsigned buttons_down;
    struct wl_cursor_theme *theme;
    struct wl_surface *cursor;

    struct wl_touch *touch;
};

#define DISPATCHER(name) \
    static int name(const void *unused, void *proxy, uint32_t opcode, \
                    const struct wl_message *message, union wl_argument *arguments)
#define IS(event) g_str_equal(message->name, event)
#define NUMBER(index) wl_fixed_to_double(arguments[index].f)

/* libdecor's title bar and borders are surfaces on the same connection, so we get their events. */
static bool is_window(const WaylandInput *input, union wl_argument surface) {
    return surface.o && (void *)surface.o == input->globals->surface;
}

/* A kiosk with only a touch screen has no focus to give. */
static void update_focus(const WaylandInput *input) {
    seat_set_focus(input->backend, !input->keyboard || input->has_keys);
}

DISPATCHER(on_keyboard) {
    WaylandInput *input = wl_proxy_get_user_data(proxy);
    if (IS("keymap")) {
        xkb_state_unref(input->key_map);
        input->key_map = key_map_from_file(arguments[1].h, arguments[2].u);
        close(arguments[1].h);
    } else if (IS("enter") || IS("leave")) {
        input->has_keys = IS("enter");
        update_focus(input);
    } else if (IS("key")) {
        seat_key(input->backend, arguments[2].u, arguments[3].u == WL_KEYBOARD_KEY_STATE_PRESSED,
                 key_map_symbol(input->key_map, arguments[2].u));
    } else if (IS("modifiers") && input->key_map) {
        xkb_state_update_mask(input->key_map, arguments[1].u, arguments[2].u, arguments[3].u, 0, 0,
                              arguments[4].u);
    }
    return 0;
}

void wayland_input_update_cursor(WaylandInput *input) {
    if (!input->has_pointer)
        return;
    bool shown = backend_shows_pointer(input->backend);
    if (shown && !input->theme) {
        input->theme =
            wl_cursor_theme_load(g_getenv("XCURSOR_THEME"), CURSOR_SIZE, input->globals->shm);
        input->cursor =
            input->theme ? wl_compositor_create_surface(input->globals->compositor) : NULL;
    }
    struct wl_cursor *arrow =
        shown && input->theme ? wl_cursor_theme_get_cursor(input->theme, "left_ptr") : NULL;
    if (!arrow) {
        wl_pointer_set_cursor(input->pointer, input->enter_serial, NULL, 0, 0);
        return;
    }
    struct wl_cursor_image *image = arrow->images[0];
    wl_pointer_set_cursor(input->pointer, input->enter_serial, input->cursor, (int)image->hotspot_x,
                          (int)image->hotspot_y);
    wl_surface_attach(input->cursor, wl_cursor_image_get_buffer(image), 0, 0);
    wl_surface_damage(input->cursor, 0, 0, INT32_MAX, INT32_MAX);
    wl_surface_commit(input->cursor);
}

static InputDirection direction_of(uint32_t axis) {
    return axis == WL_POINTER_AXIS_HORIZONTAL_SCROLL ? INPUT_HORIZONTAL : INPUT_VERTICAL;
}

DISPATCHER(on_pointer) {
    WaylandInput *input = wl_proxy_get_user_data(proxy);
    Backend *backend = input->backend;
    if (IS("enter"))
        input->has_pointer = is_window(input, arguments[1]);
    if (!input->has_pointer)
        return 0;
    if (IS("enter")) {
        input->enter_serial = arguments[0].u;
        wayland_input_update_cursor(input);
        seat_point_at(backend, NUMBER(2), NUMBER(3));
    } else if (IS("leave")) {
        /* In mid-drag, the pointer leaves only when the compositor has taken it. */
        if (input->buttons_down > 0)
            seat_release(backend);
        input->has_pointer = false;
        input->buttons_down = 0;
    } else if (IS("motion")) {
        seat_point_at(backend, NUMBER(1), NUMBER(2));
    } else if (IS("button")) {
        bool down = arguments[3].u == WL_POINTER_BUTTON_STATE_PRESSED;
        input->buttons_down = down ? input->buttons_down + 1 : MAX(input->buttons_down, 1) - 1;
        seat_button(backend, arguments[2].u, down);
    } else if (IS("axis_discrete")) {
        input->axis_was_notches = true;
        seat_scroll(backend, INPUT_WHEEL, direction_of(arguments[0].u), arguments[1].i);
    } else if (IS("axis")) {
        if (!input->axis_was_notches)
            seat_scroll(backend, INPUT_SCROLL, direction_of(arguments[1].u), NUMBER(2));
        input->axis_was_notches = false;
    }
    return 0;
}

DISPATCHER(on_pinch) {
    WaylandInput *input = wl_proxy_get_user_data(proxy);
    if (!input->has_pointer)
        return 0;
    if (IS("begin"))
        seat_pinch(input->backend, true, 1, 0);
    else if (IS("update"))
        seat_pinch(input->backend, false, NUMBER(3), NUMBER(4));
    return 0;
}

DISPATCHER(on_touch) {
    WaylandInput *input = wl_proxy_get_user_data(proxy);
    if (IS("down") && is_window(input, arguments[2]))
        seat_touch(input->backend, INPUT_TOUCH, arguments[3].u, NUMBER(4), NUMBER(5));
    else if (IS("motion"))
        seat_touch(input->backend, INPUT_TOUCH_MOTION, arguments[1].u, NUMBER(2), NUMBER(3));
    else if (IS("up"))
        seat_lift(input->backend, arguments[2].u);
    else if (IS("cancel"))
        seat_release(input->backend);
    return 0;
}

static void *listen_to(WaylandInput *input, void *device, wl_dispatcher_func_t dispatcher) {
    wl_proxy_add_dispatcher(device, dispatcher, NULL, input);
    return device;
}

static void keep_only(WaylandInput *input, uint32_t capabilities) {
    if (!(capabilities & WL_SEAT_CAPABILITY_KEYBOARD)) {
        g_clear_pointer(&input->keyboard, wl_keyboard_release);
        input->has_keys = false;
    }
    if (!(capabilities & WL_SEAT_CAPABILITY_POINTER)) {
        g_clear_pointer(&input->pinch, zwp_pointer_gesture_pinch_v1_destroy);
        g_clear_pointer(&input->pointer, wl_pointer_release);
        input->has_pointer = false;
    }
    if (!(capabilities & WL_SEAT_CAPABILITY_TOUCH))
        g_clear_pointer(&input->touch, wl_touch_release);
}

static void on_capabilities(void *data, struct wl_seat *seat, uint32_t capabilities) {
    WaylandInput *input = data;
    struct zwp_pointer_gestures_v1 *gestures = input->globals->gestures;
    keep_only(input, capabilities);
    if (capabilities & WL_SEAT_CAPABILITY_KEYBOARD && !input->keyboard)
        input->keyboard = listen_to(input, wl_seat_get_keyboard(seat), on_keyboard);
    if (capabilities & WL_SEAT_CAPABILITY_POINTER && !input->pointer)
        input->pointer = listen_to(input, wl_seat_get_pointer(seat), on_pointer);
    if (input->pointer && gestures && !input->pinch)
        input->pinch = listen_to(
            input, zwp_pointer_gestures_v1_get_pinch_gesture(gestures, input->pointer), on_pinch);
    if (capabilities & WL_SEAT_CAPABILITY_TOUCH && !input->touch)
        input->touch = listen_to(input, wl_seat_get_touch(seat), on_touch);

    unsigned devices =
        (input->keyboard ? SEAT_ANY_KEYBOARD : 0) | (input->pointer ? UIBC_BIT(UIBC_MOUSE) : 0) |
        (input->pinch ? UIBC_BIT(UIBC_GESTURE) : 0) | (input->touch ? UIBC_TOUCH_SCREEN : 0);
    if (input->backend->seat.devices & ~devices)
        seat_release(input->backend);
    seat_set_devices(input->backend, devices);
    update_focus(input);
}

static void on_name(void *data, struct wl_seat *seat, const char *name) {
}

WaylandInput *wayland_input_new(struct wl_seat *seat, const WaylandGlobals *globals,
                                Backend *backend) {
    static const struct wl_seat_listener listener = {.capabilities = on_capabilities,
                                                     .name = on_name};
    WaylandInput *input = g_new(WaylandInput, 1);
    *input = (WaylandInput){.seat = seat, .globals = globals, .backend = backend};
    wl_seat_add_listener(seat, &listener, input);
    return input;
}

void wayland_input_free(WaylandInput *input) {
    keep_only(input, 0);
    g_clear_pointer(&input->cursor, wl_surface_destroy);
    g_clear_pointer(&input->theme, wl_cursor_theme_destroy);
    xkb_state_unref(input->key_map);
    wl_seat_destroy(input->seat);
    g_free(input);
}
