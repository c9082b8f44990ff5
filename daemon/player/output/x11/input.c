#include "player/output/x11/input.h"

#include <X11/XKBlib.h>
#include <X11/extensions/XInput2.h>

#include "player/output/key-map.h"
#include "player/output/seat.h"

static unsigned kinds_of(const XIDeviceInfo *device) {
    if (device->use == XISlaveKeyboard)
        return SEAT_ANY_KEYBOARD;
    unsigned kinds = device->use == XISlavePointer ? UIBC_BIT(UIBC_MOUSE) : 0;
    for (int i = 0; kinds && i < device->num_classes; i++) {
        const XITouchClassInfo *touch = (const XITouchClassInfo *)device->classes[i];
        if (touch->type == XITouchClass && touch->mode == XIDirectTouch)
            return touch->num_touches == 1 ? UIBC_BIT(UIBC_SINGLE_TOUCH) : UIBC_TOUCH_SCREEN;
        if (touch->type == XIGestureClass)
            kinds |= UIBC_BIT(UIBC_GESTURE);
    }
    return kinds;
}

static void find_devices(const X11Input *input) {
    int count = 0;
    unsigned kinds = 0;
    XIDeviceInfo *devices = XIQueryDevice(input->connection, XIAllDevices, &count);
    for (int i = 0; i < count; i++)
        kinds |= devices[i].enabled ? kinds_of(&devices[i]) : 0;
    XIFreeDeviceInfo(devices);
    seat_set_devices(input->backend, kinds);
}

static void select_events(const X11Input *input, Window window, int devices, const int *types,
                          size_t count) {
    unsigned char mask[XIMaskLen(XI_LASTEVENT)] = {0};
    for (size_t i = 0; i < count; i++)
        XISetMask(mask, types[i]);
    XISelectEvents(input->connection, window, &(XIEventMask){devices, sizeof mask, mask}, 1);
}

void x11_input_init(X11Input *input, Backend *backend, Display *connection, Window window) {
    /* Five events of version 2.0, three of 2.2 and three of 2.4. */
    static const int types[] = {XI_KeyPress,           XI_KeyRelease,     XI_ButtonPress,
                                XI_ButtonRelease,      XI_Motion,         XI_TouchBegin,
                                XI_TouchUpdate,        XI_TouchEnd,       XI_GesturePinchBegin,
                                XI_GesturePinchUpdate, XI_GesturePinchEnd};
    *input = (X11Input){.backend = backend, .connection = connection, .window = window};
    int extension = 0;
    int unused = 0;
    int major = 2;
    int minor = 4;
    if (!XQueryExtension(connection, "XInputExtension", &extension, &unused, &unused) ||
        XIQueryVersion(connection, &major, &minor) != Success)
        return;
    input->extension = extension;
    select_events(input, window, XIAllMasterDevices, types, minor >= 4 ? 11 : minor >= 2 ? 8 : 5);
    select_events(input, DefaultRootWindow(connection), XIAllDevices, &(int){XI_HierarchyChanged},
                  1);
    /* Loads the key map now, and from then on keeps it current. */
    XkbKeycodeToKeysym(connection, KEYCODE_OFFSET, 0, 0);
    find_devices(input);
}

/* With no window manager the keys follow the pointer, and nothing would say when they leave. */
static void take_unmanaged_focus(const X11Input *input) {
    Window focus = None;
    int revert = 0;
    XGetInputFocus(input->connection, &focus, &revert);
    if (focus == PointerRoot)
        XSetInputFocus(input->connection, input->window, RevertToPointerRoot, CurrentTime);
}

static void on_key(const X11Input *input, const XIDeviceEvent *event) {
    KeySym symbol = NoSymbol;
    unsigned consumed = 0;
    /* The source repeats keys itself. */
    if (event->flags & XIKeyRepeat || event->detail < KEYCODE_OFFSET)
        return;
    XkbLookupKeySym(input->connection, (KeyCode)event->detail,
                    XkbBuildCoreState(event->mods.effective, event->group.effective), &consumed,
                    &symbol);
    seat_key(input->backend, (uint32_t)event->detail - KEYCODE_OFFSET, event->evtype == XI_KeyPress,
             (uint32_t)symbol);
}

/* Buttons 4 to 7 are the wheels: up, down, left and right. */
static void on_button(const X11Input *input, int button, bool down) {
    static const uint32_t codes[] = {
        [1] = BTN_LEFT, BTN_MIDDLE, BTN_RIGHT, [8] = BTN_SIDE, BTN_EXTRA};
    if (button >= 4 && button <= 7 && down)
        seat_scroll(input->backend, INPUT_WHEEL, button < 6 ? INPUT_VERTICAL : INPUT_HORIZONTAL,
                    button % 2 ? 1 : -1);
    else if ((size_t)button < G_N_ELEMENTS(codes) && codes[button])
        seat_button(input->backend, codes[button], down);
}

static void on_device_event(const X11Input *input, const XIDeviceEvent *event) {
    Backend *backend = input->backend;
    int type = event->evtype;
    if (!backend->seat.focused && (type == XI_ButtonPress || type == XI_TouchBegin))
        take_unmanaged_focus(input);
    if (type == XI_KeyPress || type == XI_KeyRelease) {
        on_key(input, event);
    } else if (type == XI_TouchEnd) {
        seat_lift(backend, (uint32_t)event->detail);
    } else if (type == XI_TouchBegin || type == XI_TouchUpdate) {
        seat_touch(backend, type == XI_TouchBegin ? INPUT_TOUCH : INPUT_TOUCH_MOTION,
                   (uint32_t)event->detail, event->event_x, event->event_y);
    } else {
        seat_point_at(backend, event->event_x, event->event_y);
        if (type != XI_Motion)
            on_button(input, event->detail, type == XI_ButtonPress);
    }
}

static void on_extension_event(const X11Input *input, const XGenericEventCookie *cookie) {
    const XIGesturePinchEvent *pinch = cookie->data;
    if (cookie->evtype == XI_HierarchyChanged)
        find_devices(input);
    else if (cookie->evtype == XI_GesturePinchBegin || cookie->evtype == XI_GesturePinchUpdate)
        seat_pinch(input->backend, cookie->evtype == XI_GesturePinchBegin, pinch->scale,
                   pinch->delta_angle);
    else if (cookie->evtype != XI_GesturePinchEnd)
        on_device_event(input, cookie->data);
}

void x11_input_handle(X11Input *input, XEvent *event) {
    if (event->type == MapNotify) {
        take_unmanaged_focus(input);
    } else if (event->type == MappingNotify) {
        XRefreshKeyboardMapping(&event->xmapping);
    } else if ((event->type == FocusIn || event->type == FocusOut) &&
               event->xfocus.detail != NotifyPointer && event->xfocus.detail != NotifyInferior) {
        seat_set_focus(input->backend, event->type == FocusIn);
    } else if (event->type == GenericEvent && event->xcookie.extension == input->extension &&
               XGetEventData(input->connection, &event->xcookie)) {
        on_extension_event(input, &event->xcookie);
        XFreeEventData(input->connection, &event->xcookie);
    }
}
