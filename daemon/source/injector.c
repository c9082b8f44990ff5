/* HIDC goes unchanged to the kernel's HID parser through uhid;
 * generic messages become a touch screen, a US keyboard and a wheel through uinput. Linux has no
 * event for zoom or rotate. */
#include "source/injector.h"

#include <errno.h>
#include <fcntl.h>
#include <libevdev/libevdev-uinput.h>
#include <linux/uhid.h>
#include <string.h>

#include "base/error.h"
#include "base/log.h"
#include "base/loop.h"
#include "lib/uibc/key-codes.h"

#define PIXELS_PER_NOTCH 15

typedef struct {
    OwnedFd fd;
    Watch watch;
} HidDevice;

struct Injector {
    struct libevdev_uinput *screen, *keyboard;
    unsigned fingers; /* a bit for each that is down */
    int scrolled[2];  /* pixels short of a notch */
    HidDevice hid[UIBC_DEVICES];
};

static struct libevdev_uinput *create(struct libevdev *model, const char *name) {
    struct libevdev_uinput *device = NULL;
    libevdev_set_name(model, name);
    int result = libevdev_uinput_create_from_device(model, LIBEVDEV_UINPUT_OPEN_MANAGED, &device);
    libevdev_free(model);
    errno = -result;
    return device;
}

static struct libevdev_uinput *create_screen(WfdMode mode) {
    const int axes[][2] = {
        {ABS_MT_SLOT, UIBC_MAX_POINTERS}, {ABS_MT_TRACKING_ID, UIBC_MAX_POINTERS},
        {ABS_X, (int)mode.width},         {ABS_MT_POSITION_X, (int)mode.width},
        {ABS_Y, (int)mode.height},        {ABS_MT_POSITION_Y, (int)mode.height},
    };
    struct libevdev *model = libevdev_new();
    libevdev_enable_property(model, INPUT_PROP_DIRECT);
    libevdev_enable_event_code(model, EV_KEY, BTN_TOUCH, NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(axes); i++)
        libevdev_enable_event_code(model, EV_ABS, (unsigned)axes[i][0],
                                   &(struct input_absinfo){.maximum = axes[i][1] - 1});
    return create(model, "mirasink-source generic touch");
}

/* A wheel counts only on something that could be a mouse. */
static struct libevdev_uinput *create_keyboard(void) {
    static const unsigned relative[] = {REL_X, REL_Y, REL_WHEEL, REL_HWHEEL};
    struct libevdev *model = libevdev_new();
    for (unsigned key = KEY_ESC; key <= KEY_DELETE; key++)
        libevdev_enable_event_code(model, EV_KEY, key, NULL);
    libevdev_enable_event_code(model, EV_KEY, BTN_LEFT, NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(relative); i++)
        libevdev_enable_event_code(model, EV_REL, relative[i], NULL);
    return create(model, "mirasink-source generic keys");
}

Injector *injector_new(WfdMode mode, GError **error) {
    Injector *injector = g_new0(Injector, 1);
    for (size_t i = 0; i < UIBC_DEVICES; i++)
        injector->hid[i].fd = -1;
    if (access("/dev/uhid", R_OK | W_OK) == 0 && (injector->screen = create_screen(mode)) &&
        (injector->keyboard = create_keyboard()))
        return injector;
    g_set_error(
        error, error_domain(), 0,
        "--inject: cannot use /dev/uinput and /dev/uhid (%s); load both modules, and run as root",
        g_strerror(errno));
    injector_free(injector);
    return NULL;
}

static void remove_hid(HidDevice *device) {
    watch_deinit(&device->watch);
    fd_close(&device->fd);
}

void injector_free(Injector *injector) {
    libevdev_uinput_destroy(injector->screen);
    libevdev_uinput_destroy(injector->keyboard);
    for (size_t i = 0; i < UIBC_DEVICES; i++)
        remove_hid(&injector->hid[i]);
    g_free(injector);
}

static bool tell_kernel(const HidDevice *device, const struct uhid_event *event) {
    return write(device->fd, event, sizeof *event) > 0;
}

/* UIBC cannot pass a GET_REPORT or SET_REPORT on, and an unanswered one would hold the driver up
 * for seconds. */
static void on_uhid_request(void *data) {
    const HidDevice *device = data;
    struct uhid_event event;
    if (read(device->fd, &event, sizeof event) <= 0)
        return;
    if (event.type == UHID_GET_REPORT)
        tell_kernel(device, &(struct uhid_event){
                                .type = UHID_GET_REPORT_REPLY,
                                .u.get_report_reply = {.id = event.u.get_report.id, .err = EIO}});
    else if (event.type == UHID_SET_REPORT)
        tell_kernel(device,
                    &(struct uhid_event){.type = UHID_SET_REPORT_REPLY,
                                         .u.set_report_reply = {event.u.set_report.id, EIO}});
}

static void add_hid(HidDevice *device, const UibcMessage *message) {
    struct uhid_event event = {.type = UHID_INPUT2, .u.input2.size = message->hid.size};
    if (!message->hid.is_descriptor) {
        memcpy(event.u.input2.data, message->hid.data, message->hid.size);
        tell_kernel(device, &event);
        return;
    }
    event = (struct uhid_event){.type = UHID_CREATE2,
                                .u.create2 = {.rd_size = message->hid.size, .bus = BUS_VIRTUAL}};
    g_snprintf((char *)event.u.create2.name, sizeof event.u.create2.name, "mirasink-source %s",
               uibc_device_names[message->type]);
    memcpy(event.u.create2.rd_data, message->hid.data, message->hid.size);
    remove_hid(device);
    device->fd = open("/dev/uhid", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (tell_kernel(device, &event))
        watch_init(&device->watch, device->fd, EPOLLIN, on_uhid_request, device);
    else
        log_warning("--inject: the kernel refuses the descriptor (%s)", g_strerror(errno));
}

static void add_touch(Injector *injector, const UibcMessage *message) {
    const struct libevdev_uinput *screen = injector->screen;
    for (unsigned i = 0; i < message->touch.count; i++) {
        const UibcPointer *at = &message->touch.pointers[i];
        int slot = at->id % UIBC_MAX_POINTERS;
        if (message->type != UIBC_MOVE)
            injector->fingers = (injector->fingers & ~(1U << slot)) |
                                (unsigned)(message->type == UIBC_DOWN) << slot;
        libevdev_uinput_write_event(screen, EV_ABS, ABS_MT_SLOT, slot);
        libevdev_uinput_write_event(screen, EV_ABS, ABS_MT_TRACKING_ID,
                                    injector->fingers >> slot & 1 ? slot : -1);
        libevdev_uinput_write_event(screen, EV_ABS, ABS_MT_POSITION_X, at->x);
        libevdev_uinput_write_event(screen, EV_ABS, ABS_MT_POSITION_Y, at->y);
    }
    libevdev_uinput_write_event(screen, EV_KEY, BTN_TOUCH, injector->fingers != 0);
    libevdev_uinput_write_event(screen, EV_SYN, SYN_REPORT, 0);
}

static void add_character(const Injector *injector, uint16_t character, bool down) {
    bool shifted = false;
    uint16_t key = character == 0x7f  ? KEY_DELETE
                   : character < 0x7f ? key_for_character((char)character, &shifted)
                                      : 0;
    libevdev_uinput_write_event(injector->keyboard, EV_KEY, KEY_LEFTSHIFT, key && shifted && down);
    libevdev_uinput_write_event(injector->keyboard, EV_KEY, key, down);
    libevdev_uinput_write_event(injector->keyboard, EV_SYN, SYN_REPORT, 0);
}

static void add_scroll(Injector *injector, const UibcMessage *message) {
    bool horizontal = message->type == UIBC_SCROLL_HORIZONTAL;
    int *pixels = &injector->scrolled[horizontal];
    *pixels += message->scroll.amount * (message->scroll.in_notches ? PIXELS_PER_NOTCH : 1);
    libevdev_uinput_write_event(injector->keyboard, EV_REL, horizontal ? REL_HWHEEL : REL_WHEEL,
                                *pixels / PIXELS_PER_NOTCH * (horizontal ? 1 : -1));
    libevdev_uinput_write_event(injector->keyboard, EV_SYN, SYN_REPORT, 0);
    *pixels %= PIXELS_PER_NOTCH;
}

void injector_add(Injector *injector, const UibcMessage *message) {
    uint8_t type = message->type;
    if (message->category == UIBC_HIDC) {
        if (type < UIBC_DEVICES && message->hid.size <= UHID_DATA_MAX)
            add_hid(&injector->hid[type], message);
    } else if (type <= UIBC_MOVE) {
        add_touch(injector, message);
    } else if (type <= UIBC_KEY_UP) {
        add_character(injector, message->key.first, type == UIBC_KEY_DOWN);
    } else if (type == UIBC_SCROLL_VERTICAL || type == UIBC_SCROLL_HORIZONTAL) {
        add_scroll(injector, message);
    }
}
