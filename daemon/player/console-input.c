/* Keys and touches where there is no desktop to deliver them. */
#include "player/console-input.h"

#include <errno.h>
#include <fcntl.h>
#include <libinput.h>
#include <libudev.h>
#include <linux/input.h>
#include <sys/ioctl.h>

#include "base/loop.h"

struct ConsoleInput {
    unsigned width, height;
    InputCallback callback;
    void *data;
    struct libinput *devices;
    Watch watch;
};

/* Grabbed, so that Enter does not also reach a login prompt behind the picture. */
static int open_device(const char *path, int flags, void *data) {
    int fd = open(path, flags | O_CLOEXEC);
    if (fd < 0)
        return -errno;
    ioctl(fd, EVIOCGRAB, 1);
    return fd;
}

static void close_device(int fd, void *data) {
    close(fd);
}

static void pass_on(const ConsoleInput *input, struct libinput_event *event) {
    if (libinput_event_get_type(event) == LIBINPUT_EVENT_KEYBOARD_KEY) {
        struct libinput_event_keyboard *key = libinput_event_get_keyboard_event(event);
        if (libinput_event_keyboard_get_key_state(key) == LIBINPUT_KEY_STATE_PRESSED)
            input->callback(input->data,
                            &(InputEvent){INPUT_KEY_DOWN, libinput_event_keyboard_get_key(key)});
    } else if (libinput_event_get_type(event) == LIBINPUT_EVENT_TOUCH_DOWN) {
        struct libinput_event_touch *touch = libinput_event_get_touch_event(event);
        input->callback(
            input->data,
            &(InputEvent){INPUT_PRESS,
                          .x = libinput_event_touch_get_x_transformed(touch, input->width),
                          .y = libinput_event_touch_get_y_transformed(touch, input->height)});
    }
}

static void on_events(void *data) {
    ConsoleInput *input = data;
    libinput_dispatch(input->devices);
    for (struct libinput_event *event; (event = libinput_get_event(input->devices));) {
        pass_on(input, event);
        libinput_event_destroy(event);
    }
}

ConsoleInput *console_input_new(unsigned width, unsigned height, InputCallback callback,
                                void *data) {
    static const struct libinput_interface access = {open_device, close_device};
    struct udev *udev = udev_new();
    struct libinput *devices = udev ? libinput_udev_create_context(&access, NULL, udev) : NULL;
    udev_unref(udev);
    if (!devices || libinput_udev_assign_seat(devices, "seat0") < 0) {
        libinput_unref(devices);
        return NULL;
    }
    ConsoleInput *input = g_new(ConsoleInput, 1);
    *input = (ConsoleInput){width, height, callback, data, devices};
    watch_init(&input->watch, libinput_get_fd(devices), EPOLLIN, on_events, input);
    return input;
}

void console_input_free(ConsoleInput *input) {
    watch_deinit(&input->watch);
    libinput_unref(input->devices);
    g_free(input);
}
