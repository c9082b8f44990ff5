#include "player/input/gamepads.h"

#include <errno.h>
#include <fcntl.h>
#include <libevdev/libevdev.h>
#include <libudev.h>

typedef struct {
    Gamepads *all;
    dev_t number;
    OwnedFd fd;
    struct libevdev *device;
    Watch watch;
} Gamepad;

struct Gamepads {
    InputCallback on_input;
    LoopCallback on_plug;
    void *data;
    struct udev *udev;
    struct udev_monitor *monitor;
    Watch watch;
    GPtrArray *pads;
};

static void report(const Gamepad *pad, InputEvent event) {
    pad->all->on_input(pad->all->data, &event);
}

/* Generic USB pads have their right stick on Z and RZ, where Linux's own layout has the triggers.
 */
static unsigned usual_axis(const Gamepad *pad, unsigned axis) {
    if (axis == ABS_BRAKE || axis == ABS_GAS)
        return axis == ABS_BRAKE ? ABS_Z : ABS_RZ;
    if ((axis == ABS_Z || axis == ABS_RZ) && !libevdev_has_event_code(pad->device, EV_ABS, ABS_RX))
        return axis == ABS_Z ? ABS_RX : ABS_RY;
    return axis;
}

static void on_axis(const Gamepad *pad, unsigned code, int value) {
    /* The hat is reported as keys, so that the input queue keeps each press while a source is
     * stalled. */
    if (code == ABS_HAT0X || code == ABS_HAT0Y) {
        uint32_t lesser = code == ABS_HAT0X ? BTN_DPAD_LEFT : BTN_DPAD_UP;
        report(pad, (InputEvent){
                        .type = INPUT_KEY, .code = value < 0 ? lesser + 1 : lesser, .down = false});
        report(pad, (InputEvent){.type = INPUT_KEY,
                                 .code = value < 0 ? lesser : lesser + 1,
                                 .down = value != 0});
        return;
    }
    const struct input_absinfo *range = libevdev_get_abs_info(pad->device, code);
    unsigned axis = usual_axis(pad, code);
    if (!range || range->maximum <= range->minimum || axis > ABS_RZ)
        return;
    double fraction = ((double)value - range->minimum) / ((double)range->maximum - range->minimum);
    report(pad,
           (InputEvent){.type = INPUT_AXIS,
                        .code = axis,
                        .value = axis == ABS_Z || axis == ABS_RZ ? fraction : 2 * fraction - 1});
}

static void unplug(Gamepad *pad) {
    Gamepads *all = pad->all;
    report(pad, (InputEvent){.type = INPUT_RELEASE});
    g_ptr_array_remove(all->pads, pad);
    all->on_plug(all->data);
}

static void on_readable(void *data) {
    Gamepad *pad = data;
    struct input_event event;
    /* After an overrun, libevdev makes up the events that were lost. */
    for (unsigned flag = LIBEVDEV_READ_FLAG_NORMAL;;) {
        int status = libevdev_next_event(pad->device, flag, &event);
        if (status == -EAGAIN && flag == LIBEVDEV_READ_FLAG_NORMAL)
            return;
        if (status < 0 && status != -EAGAIN) {
            unplug(pad);
            return;
        }
        flag = status == LIBEVDEV_READ_STATUS_SYNC ? LIBEVDEV_READ_FLAG_SYNC
                                                   : LIBEVDEV_READ_FLAG_NORMAL;
        if (status >= 0 && event.type == EV_KEY && event.value < 2)
            report(pad, (InputEvent){.type = INPUT_KEY, .code = event.code, .down = event.value});
        else if (status >= 0 && event.type == EV_ABS)
            on_axis(pad, event.code, event.value);
    }
}

static void free_pad(void *data) {
    Gamepad *pad = data;
    watch_deinit(&pad->watch);
    libevdev_free(pad->device);
    fd_close(&pad->fd);
    g_free(pad);
}

static bool add(Gamepads *all, struct udev_device *found) {
    const char *path = udev_device_get_devnode(found);
    const char *seat = udev_device_get_property_value(found, "ID_SEAT");
    if (!path || (seat && !g_str_equal(seat, "seat0")) ||
        !g_str_has_prefix(udev_device_get_sysname(found), "event") ||
        !udev_device_get_property_value(found, "ID_INPUT_JOYSTICK"))
        return false;
    Gamepad *pad = g_new(Gamepad, 1);
    *pad = (Gamepad){.all = all,
                     .number = udev_device_get_devnum(found),
                     .fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC)};
    /* udev takes some mice and keyboards for joysticks. */
    bool good = pad->fd >= 0 && libevdev_new_from_fd(pad->fd, &pad->device) == 0 &&
                (libevdev_has_event_code(pad->device, EV_KEY, BTN_GAMEPAD) ||
                 libevdev_has_event_code(pad->device, EV_KEY, BTN_JOYSTICK));
    for (unsigned i = 0; i < all->pads->len; i++)
        good = good && ((Gamepad *)all->pads->pdata[i])->number != pad->number;
    if (!good) {
        free_pad(pad);
        return false;
    }
    watch_init(&pad->watch, pad->fd, EPOLLIN, on_readable, pad);
    g_ptr_array_add(all->pads, pad);
    return true;
}

/* Only additions matter here. A gamepad that is unplugged shows it by failing to be read. */
static void on_udev_event(void *data) {
    Gamepads *all = data;
    struct udev_device *found = udev_monitor_receive_device(all->monitor);
    if (found && add(all, found))
        all->on_plug(all->data);
    udev_device_unref(found);
}

static void add_present(Gamepads *all) {
    struct udev_enumerate *search = udev_enumerate_new(all->udev);
    udev_enumerate_add_match_subsystem(search, "input");
    udev_enumerate_scan_devices(search);
    struct udev_list_entry *entry = NULL;
    udev_list_entry_foreach(entry, udev_enumerate_get_list_entry(search)) {
        struct udev_device *found =
            udev_device_new_from_syspath(all->udev, udev_list_entry_get_name(entry));
        if (found)
            add(all, found);
        udev_device_unref(found);
    }
    udev_enumerate_unref(search);
}

Gamepads *gamepads_new(InputCallback on_input, LoopCallback on_plug, void *data) {
    Gamepads *all = g_new(Gamepads, 1);
    *all = (Gamepads){.on_input = on_input,
                      .on_plug = on_plug,
                      .data = data,
                      .udev = udev_new(),
                      .pads = g_ptr_array_new_with_free_func(free_pad)};
    all->monitor = udev_monitor_new_from_netlink(all->udev, "udev");
    if (all->monitor &&
        udev_monitor_filter_add_match_subsystem_devtype(all->monitor, "input", NULL) >= 0 &&
        udev_monitor_enable_receiving(all->monitor) >= 0)
        watch_init(&all->watch, udev_monitor_get_fd(all->monitor), EPOLLIN, on_udev_event, all);
    add_present(all);
    return all;
}

void gamepads_free(Gamepads *gamepads) {
    g_ptr_array_unref(gamepads->pads);
    watch_deinit(&gamepads->watch);
    udev_monitor_unref(gamepads->monitor);
    udev_unref(gamepads->udev);
    g_free(gamepads);
}

bool gamepads_any(const Gamepads *gamepads) {
    return gamepads->pads->len > 0;
}
