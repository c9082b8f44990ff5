#include "player/output/kms/input.h"

#include <errno.h>
#include <fcntl.h>
#include <libinput.h>
#include <libudev.h>
#include <linux/input.h>
#include <sys/ioctl.h>

#include "base/loop.h"
#include "player/output/key-map.h"
#include "player/output/seat.h"

struct ConsoleInput {
    Backend *backend;
    void (*pointer_moved)(Backend *backend);
    struct libinput *libinput;
    Watch watch;
    GArray *descriptors; /* that libinput has open */
    GPtrArray *devices;
    bool grabbed, grab_is_due;
    struct xkb_state *key_map;
};

static int open_device(const char *path, int flags, void *data) {
    ConsoleInput *input = data;
    int fd = open(path, flags | O_CLOEXEC);
    if (fd < 0)
        return -errno;
    g_array_append_val(input->descriptors, fd);
    input->grab_is_due = input->grabbed;
    return fd;
}

static void close_device(int fd, void *data) {
    ConsoleInput *input = data;
    for (unsigned i = 0; i < input->descriptors->len; i++)
        if (g_array_index(input->descriptors, int, i) == fd)
            g_array_remove_index_fast(input->descriptors, i);
    close(fd);
}

static bool holds_a_modifier(int fd) {
    static const unsigned modifiers[] = {KEY_LEFTCTRL,   KEY_RIGHTCTRL, KEY_LEFTSHIFT,
                                         KEY_RIGHTSHIFT, KEY_LEFTALT,   KEY_RIGHTALT};
    uint8_t down[KEY_CNT / 8] = {0};
    bool holds = false;
    ioctl(fd, EVIOCGKEY(sizeof down), down);
    for (size_t i = 0; i < G_N_ELEMENTS(modifiers); i++)
        holds |= down[modifiers[i] / 8] >> modifiers[i] % 8 & 1;
    return holds;
}

/* A device that holds a modifier is grabbed later, or the text console would never see that key go
 * up. */
static void apply_grabs(ConsoleInput *input) {
    input->grab_is_due = false;
    for (unsigned i = 0; i < input->descriptors->len; i++) {
        int fd = g_array_index(input->descriptors, int, i);
        if (input->grabbed && holds_a_modifier(fd))
            input->grab_is_due = true;
        else
            ioctl(fd, EVIOCGRAB, (unsigned long)input->grabbed);
    }
}

static bool has_any_key(struct libinput_device *device, const uint32_t *keys) {
    while (*keys && libinput_device_keyboard_has_key(device, *keys) <= 0)
        keys++;
    return *keys != 0;
}

static unsigned kinds_of(struct libinput_device *device) {
    static const uint32_t typing[] = {KEY_A, KEY_1, KEY_KP1, KEY_ENTER, KEY_UP, KEY_PAGEUP, 0};
    static const uint32_t media[] = {KEY_PLAYPAUSE, KEY_PLAY, KEY_VOLUMEUP, KEY_OK, KEY_SELECT,
                                     KEY_BACK,      0};
    unsigned kinds = (has_any_key(device, typing) ? UIBC_BIT(UIBC_KEYBOARD) : 0) |
                     (has_any_key(device, media) ? UIBC_BIT(UIBC_REMOTE_CONTROL) : 0);
    if (libinput_device_has_capability(device, LIBINPUT_DEVICE_CAP_POINTER) &&
        libinput_device_pointer_has_button(device, BTN_LEFT) > 0)
        kinds |= UIBC_BIT(UIBC_MOUSE);
    if (libinput_device_has_capability(device, LIBINPUT_DEVICE_CAP_GESTURE))
        kinds |= UIBC_BIT(UIBC_GESTURE);
    if (libinput_device_has_capability(device, LIBINPUT_DEVICE_CAP_TOUCH))
        kinds |= libinput_device_touch_get_touch_count(device) == 1 ? UIBC_BIT(UIBC_SINGLE_TOUCH)
                                                                    : UIBC_TOUCH_SCREEN;
    return kinds;
}

static void on_plug(ConsoleInput *input, struct libinput_device *device, bool added) {
    if (!added) {
        if (g_ptr_array_remove(input->devices, device))
            seat_release(input->backend);
    } else if (kinds_of(device)) {
        libinput_device_config_tap_set_enabled(device, LIBINPUT_CONFIG_TAP_ENABLED);
        g_ptr_array_add(input->devices, device);
    } else {
        /* This closes it, so that a power button or a lid is never grabbed. */
        libinput_device_config_send_events_set_mode(device, LIBINPUT_CONFIG_SEND_EVENTS_DISABLED);
    }
    unsigned kinds = 0;
    for (unsigned i = 0; i < input->devices->len; i++)
        kinds |= kinds_of(input->devices->pdata[i]);
    seat_set_devices(input->backend, kinds);
}

/* Two keyboards may hold the same key. */
static void on_key(ConsoleInput *input, struct libinput_event_keyboard *event) {
    uint32_t key = libinput_event_keyboard_get_key(event);
    bool down = libinput_event_keyboard_get_key_state(event) == LIBINPUT_KEY_STATE_PRESSED;
    if (libinput_event_keyboard_get_seat_key_count(event) != down)
        return;
    seat_key(input->backend, key, down, key_map_symbol(input->key_map, key));
    if (input->key_map)
        xkb_state_update_key(input->key_map, key + KEYCODE_OFFSET,
                             down ? XKB_KEY_DOWN : XKB_KEY_UP);
}

static void on_scroll(Backend *backend, struct libinput_event_pointer *event, bool is_wheel) {
    static const enum libinput_pointer_axis axes[] = {
        [INPUT_VERTICAL] = LIBINPUT_POINTER_AXIS_SCROLL_VERTICAL,
        [INPUT_HORIZONTAL] = LIBINPUT_POINTER_AXIS_SCROLL_HORIZONTAL,
    };
    for (InputDirection i = 0; i < G_N_ELEMENTS(axes); i++)
        if (libinput_event_pointer_has_axis(event, axes[i]))
            seat_scroll(backend, is_wheel ? INPUT_WHEEL : INPUT_SCROLL, i,
                        is_wheel
                            ? libinput_event_pointer_get_scroll_value_v120(event, axes[i]) / 120
                            : libinput_event_pointer_get_scroll_value(event, axes[i]));
}

static void on_pointer(Backend *backend, enum libinput_event_type type,
                       struct libinput_event_pointer *event) {
    if (type == LIBINPUT_EVENT_POINTER_MOTION)
        seat_move_by(backend, libinput_event_pointer_get_dx(event),
                     libinput_event_pointer_get_dy(event));
    else if (type == LIBINPUT_EVENT_POINTER_MOTION_ABSOLUTE)
        seat_point_at(
            backend, libinput_event_pointer_get_absolute_x_transformed(event, backend->width - 1),
            libinput_event_pointer_get_absolute_y_transformed(event, backend->height - 1));
    else if (type == LIBINPUT_EVENT_POINTER_BUTTON)
        seat_button(backend, libinput_event_pointer_get_button(event),
                    libinput_event_pointer_get_button_state(event) ==
                        LIBINPUT_BUTTON_STATE_PRESSED);
    /* POINTER_AXIS only repeats the newer scroll events. */
    else if (type != LIBINPUT_EVENT_POINTER_AXIS)
        on_scroll(backend, event, type == LIBINPUT_EVENT_POINTER_SCROLL_WHEEL);
}

static void on_touch(Backend *backend, enum libinput_event_type type,
                     struct libinput_event_touch *event) {
    uint32_t finger = (uint32_t)libinput_event_touch_get_seat_slot(event);
    if (type == LIBINPUT_EVENT_TOUCH_UP || type == LIBINPUT_EVENT_TOUCH_CANCEL)
        seat_lift(backend, finger);
    else
        seat_touch(backend, type == LIBINPUT_EVENT_TOUCH_DOWN ? INPUT_TOUCH : INPUT_TOUCH_MOTION,
                   finger, libinput_event_touch_get_x_transformed(event, backend->width - 1),
                   libinput_event_touch_get_y_transformed(event, backend->height - 1));
}

static void on_pinch(Backend *backend, bool begins, struct libinput_event_gesture *event) {
    seat_pinch(backend, begins, libinput_event_gesture_get_scale(event),
               libinput_event_gesture_get_angle_delta(event));
}

static void on_events(void *data) {
    ConsoleInput *input = data;
    Backend *backend = input->backend;
    Point before = backend->seat.pointer;
    libinput_dispatch(input->libinput);
    for (struct libinput_event *event; (event = libinput_get_event(input->libinput));) {
        enum libinput_event_type type = libinput_event_get_type(event);
        if (type == LIBINPUT_EVENT_DEVICE_ADDED || type == LIBINPUT_EVENT_DEVICE_REMOVED)
            on_plug(input, libinput_event_get_device(event), type == LIBINPUT_EVENT_DEVICE_ADDED);
        else if (type == LIBINPUT_EVENT_KEYBOARD_KEY)
            on_key(input, libinput_event_get_keyboard_event(event));
        else if (type >= LIBINPUT_EVENT_POINTER_MOTION &&
                 type <= LIBINPUT_EVENT_POINTER_SCROLL_CONTINUOUS)
            on_pointer(backend, type, libinput_event_get_pointer_event(event));
        else if (type >= LIBINPUT_EVENT_TOUCH_DOWN && type <= LIBINPUT_EVENT_TOUCH_CANCEL)
            on_touch(backend, type, libinput_event_get_touch_event(event));
        else if (type == LIBINPUT_EVENT_GESTURE_PINCH_BEGIN ||
                 type == LIBINPUT_EVENT_GESTURE_PINCH_UPDATE)
            on_pinch(backend, type == LIBINPUT_EVENT_GESTURE_PINCH_BEGIN,
                     libinput_event_get_gesture_event(event));
        libinput_event_destroy(event);
    }
    if (input->grab_is_due)
        apply_grabs(input);
    if (before.x != backend->seat.pointer.x || before.y != backend->seat.pointer.y)
        input->pointer_moved(backend);
}

ConsoleInput *console_input_new(Backend *backend, void (*pointer_moved)(Backend *backend)) {
    static const struct libinput_interface access = {.open_restricted = open_device,
                                                     .close_restricted = close_device};
    ConsoleInput *input = g_new(ConsoleInput, 1);
    *input = (ConsoleInput){.backend = backend,
                            .pointer_moved = pointer_moved,
                            .descriptors = g_array_new(FALSE, FALSE, sizeof(int)),
                            .devices = g_ptr_array_new()};
    struct udev *udev = udev_new();
    input->libinput = udev ? libinput_udev_create_context(&access, input, udev) : NULL;
    udev_unref(udev);
    if (!input->libinput || libinput_udev_assign_seat(input->libinput, "seat0") < 0) {
        console_input_free(input);
        return NULL;
    }
    input->key_map = key_map_for_console();
    watch_init(&input->watch, libinput_get_fd(input->libinput), EPOLLIN, on_events, input);
    on_events(input);
    return input;
}

void console_input_free(ConsoleInput *input) {
    watch_deinit(&input->watch);
    libinput_unref(input->libinput);
    xkb_state_unref(input->key_map);
    g_array_unref(input->descriptors);
    g_ptr_array_unref(input->devices);
    g_free(input);
}

void console_input_grab(ConsoleInput *input, bool grab) {
    if (grab == input->grabbed)
        return;
    input->grabbed = grab;
    apply_grabs(input);
}
