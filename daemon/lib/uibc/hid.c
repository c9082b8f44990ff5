/* Report descriptors, each with the report that it describes (USB HID 1.11, section 6.2.2). Only
 * the touch screens number their reports, because they have more than one. */
#include "lib/uibc/hid.h"

#define WORD(value) (uint8_t)(value), (uint8_t)((uint16_t)(value) >> 8)
#define PAGE(page) 0x05, page
#define USAGE(usage) 0x09, usage
#define WIDE_USAGE(usage) 0x0a, WORD(usage)
#define USAGES(first, last) 0x19, first, 0x2a, WORD(last)
#define RANGE(least, most) 0x16, WORD(least), 0x26, WORD(most)
#define LENGTH_IN_TENTH_MM(most) 0x35, 0, 0x46, WORD(most), 0x55, 0x0e, 0x65, 0x11
#define DEGREES(most) 0x35, 0, 0x46, WORD(most), 0x65, 0x14
#define NO_UNIT 0x45, 0, 0x55, 0, 0x65, 0
#define REPORT_ID(id) 0x85, id
#define FIELDS(count, bits) 0x95, count, 0x75, bits
#define VALUES(count, bits) FIELDS(count, bits), 0x81, 0x02
#define STEPS(count, bits) FIELDS(count, bits), 0x81, 0x06
#define ARRAY(count, bits) FIELDS(count, bits), 0x81, 0x00
#define VALUE_OR_NULL(bits) FIELDS(1, bits), 0x81, 0x42
#define PADDING(bits) FIELDS(1, bits), 0x81, 0x03
#define FEATURE(bits) FIELDS(1, bits), 0xb1, 0x02
#define APPLICATION(page, usage) PAGE(page), USAGE(usage), 0xa1, 0x01
#define PHYSICAL 0xa1, 0x00
#define LOGICAL 0xa1, 0x02
#define END 0xc0

#define PUT(bytes, ...) \
    g_byte_array_append(bytes, (const uint8_t[]){__VA_ARGS__}, sizeof((uint8_t[]){__VA_ARGS__}))

enum {
    DESKTOP = 0x01,
    KEYS = 0x07,
    BUTTONS = 0x09,
    CONSUMER = 0x0c,
    DIGITIZER = 0x0d
};
enum {
    POINTER = 0x01,
    MOUSE,
    GAMEPAD = 0x05,
    KEYBOARD,
    X = 0x30,
    Y,
    Z,
    RX,
    RY,
    RZ
};
enum {
    WHEEL = 0x38,
    HAT_SWITCH,
    CONSUMER_CONTROL = 0x01,
    PAN = 0x238
};
enum {
    TOUCH_SCREEN = 0x04,
    FINGER = 0x22,
    IN_RANGE = 0x32,
    TIP = 0x42,
    CONFIDENCE = 0x47,
    CONTACT = 0x51,
    COUNT = 0x54,
    MAX_COUNT
};
enum {
    TOUCH_REPORT = 1,
    TOUCH_FEATURE
};

/* The layout of a boot keyboard, which a source understands even if it ignores descriptors. */
static void describe_keyboard(GByteArray *bytes) {
    PUT(bytes, APPLICATION(DESKTOP, KEYBOARD), PAGE(KEYS));
    PUT(bytes, USAGES(0xe0, 0xe7), RANGE(0, 1), VALUES(8, 1), PADDING(8));
    PUT(bytes, USAGES(0, 0xdf), RANGE(0, 0xdf), ARRAY(6, 8), END);
}

void hid_write_keyboard(GByteArray *bytes, const HidKeyboard *keyboard) {
    PUT(bytes, keyboard->modifiers, 0);
    for (size_t i = 0; i < G_N_ELEMENTS(keyboard->keys); i++)
        PUT(bytes, (uint8_t)keyboard->keys[i]);
}

static void describe_remote(GByteArray *bytes) {
    PUT(bytes, APPLICATION(CONSUMER, CONSUMER_CONTROL));
    PUT(bytes, USAGES(0, 0x22a), RANGE(0, 0x22a), ARRAY(2, 16), END);
}

void hid_write_remote(GByteArray *bytes, const HidRemote *remote) {
    PUT(bytes, WORD(remote->keys[0]), WORD(remote->keys[1]));
}

static void describe_mouse(GByteArray *bytes, bool relative) {
    PUT(bytes, APPLICATION(DESKTOP, MOUSE), USAGE(POINTER), PHYSICAL, PAGE(BUTTONS));
    PUT(bytes, USAGES(1, HID_MOUSE_BUTTONS), RANGE(0, 1), VALUES(HID_MOUSE_BUTTONS, 1), PADDING(3));
    PUT(bytes, PAGE(DESKTOP), USAGE(X), USAGE(Y));
    if (relative)
        PUT(bytes, RANGE(-HID_RANGE, HID_RANGE), STEPS(2, 16));
    else
        PUT(bytes, RANGE(0, HID_RANGE), VALUES(2, 16));
    PUT(bytes, USAGE(WHEEL), RANGE(-HID_MAX_WHEEL, HID_MAX_WHEEL), STEPS(1, 8));
    PUT(bytes, PAGE(CONSUMER), WIDE_USAGE(PAN), STEPS(1, 8), END, END);
}

void hid_write_mouse(GByteArray *bytes, const HidMouse *mouse) {
    PUT(bytes, mouse->buttons, WORD(mouse->x), WORD(mouse->y), (uint8_t)mouse->wheel,
        (uint8_t)mouse->pan);
}

unsigned hid_contact_limit(UibcDevice screen) {
    return screen == UIBC_MULTI_TOUCH ? HID_MAX_CONTACTS : 1;
}

/* Hosts insist on a physical size; this is a 24 inch screen's. */
static void describe_position(GByteArray *bytes) {
    PUT(bytes, PAGE(DESKTOP), RANGE(0, HID_RANGE));
    PUT(bytes, USAGE(X), LENGTH_IN_TENTH_MM(5312), VALUES(1, 16));
    PUT(bytes, USAGE(Y), LENGTH_IN_TENTH_MM(2988), VALUES(1, 16));
    PUT(bytes, NO_UNIT, PAGE(DIGITIZER));
}

static void describe_touch(GByteArray *bytes, UibcDevice screen) {
    PUT(bytes, APPLICATION(DIGITIZER, TOUCH_SCREEN), REPORT_ID(TOUCH_REPORT));
    for (unsigned i = 0; i < hid_contact_limit(screen); i++) {
        PUT(bytes, USAGE(FINGER), LOGICAL, USAGE(TIP), RANGE(0, 1), VALUES(1, 1), PADDING(7));
        PUT(bytes, USAGE(CONTACT), RANGE(0, HID_MAX_CONTACTS), VALUES(1, 8));
        describe_position(bytes);
        PUT(bytes, END);
    }
    PUT(bytes, USAGE(COUNT), RANGE(0, hid_contact_limit(screen)), VALUES(1, 8));
    PUT(bytes, REPORT_ID(TOUCH_FEATURE), USAGE(MAX_COUNT), FEATURE(8), END);
}

void hid_write_touch(GByteArray *bytes, UibcDevice screen, const HidContact *contacts,
                     unsigned count) {
    PUT(bytes, TOUCH_REPORT);
    for (unsigned i = 0; i < hid_contact_limit(screen); i++) {
        HidContact contact = i < count ? contacts[i] : (HidContact){0};
        PUT(bytes, contact.down, contact.id, WORD(contact.x), WORD(contact.y));
    }
    PUT(bytes, (uint8_t)count);
}

static void describe_fingers(GByteArray *bytes) {
    for (uint8_t id = 0; id < HID_MAX_CONTACTS; id++) {
        PUT(bytes, APPLICATION(DIGITIZER, TOUCH_SCREEN), REPORT_ID((uint8_t)(id + 1)));
        PUT(bytes, USAGE(FINGER), LOGICAL, USAGE(TIP), USAGE(IN_RANGE), USAGE(CONFIDENCE));
        PUT(bytes, RANGE(0, 1), VALUES(3, 1), PADDING(5), USAGE(CONTACT), VALUES(1, 8));
        describe_position(bytes);
        PUT(bytes, END, USAGE(COUNT), RANGE(0, 1), VALUES(1, 8), END);
    }
}

void hid_write_finger(GByteArray *bytes, const HidContact *contact) {
    const uint8_t in_range_and_confident = 0x06;
    PUT(bytes, (uint8_t)(contact->id + 1), in_range_and_confident | contact->down, 0,
        WORD(contact->x), WORD(contact->y), 1);
}

void hid_write_touch_feature(GByteArray *bytes, UibcDevice screen) {
    PUT(bytes, TOUCH_FEATURE, (uint8_t)hid_contact_limit(screen));
}

/* As Linux lays a gamepad out: X and Y, RX and RY are the sticks, and Z and RZ the triggers. */
static void describe_gamepad(GByteArray *bytes) {
    PUT(bytes, APPLICATION(DESKTOP, GAMEPAD), PAGE(BUTTONS));
    PUT(bytes, USAGES(1, HID_GAMEPAD_BUTTONS), RANGE(0, 1), VALUES(HID_GAMEPAD_BUTTONS, 1));
    PUT(bytes, PAGE(DESKTOP));
    for (unsigned axis = X; axis <= RZ; axis++)
        PUT(bytes, USAGE((uint8_t)axis), RANGE(axis == Z || axis == RZ ? 0 : -HID_RANGE, HID_RANGE),
            VALUES(1, 16));
    PUT(bytes, USAGE(HAT_SWITCH), RANGE(0, 7), DEGREES(315), VALUE_OR_NULL(8), END);
}

void hid_write_gamepad(GByteArray *bytes, const HidGamepad *gamepad) {
    /* Eighths of a turn clockwise from up, by row and column; 8 is the middle. */
    static const uint8_t bearings[3][3] = {{7, 0, 1}, {6, 8, 2}, {5, 4, 3}};
    int row = 1 + !!(gamepad->hat & HID_HAT_DOWN) - !!(gamepad->hat & HID_HAT_UP);
    int column = 1 + !!(gamepad->hat & HID_HAT_RIGHT) - !!(gamepad->hat & HID_HAT_LEFT);
    PUT(bytes, WORD(gamepad->buttons));
    for (size_t i = 0; i < HID_GAMEPAD_AXES; i++)
        PUT(bytes, WORD(gamepad->axes[i]));
    PUT(bytes, bearings[row][column]);
}

void hid_write_descriptor(GByteArray *bytes, UibcDevice device, HidStyle style) {
    if (device == UIBC_KEYBOARD)
        describe_keyboard(bytes);
    else if (device == UIBC_MOUSE)
        describe_mouse(bytes, style.relative_mouse);
    else if (device == UIBC_JOYSTICK)
        describe_gamepad(bytes);
    else if (device == UIBC_REMOTE_CONTROL)
        describe_remote(bytes);
    else if (device == UIBC_SINGLE_TOUCH && style.screen_per_finger)
        describe_fingers(bytes);
    else
        describe_touch(bytes, device);
}
