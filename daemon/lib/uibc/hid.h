/* HID report descriptors and reports, for UIBC's HIDC category. Each structure is one device's
 * state. */
#pragma once

#include <glib.h>

#include "lib/uibc/capability.h"

/* Positions, sticks and triggers reach this far. */
#define HID_RANGE 32767
#define HID_MAX_WHEEL 127
#define HID_MAX_CONTACTS 10
#define HID_MOUSE_BUTTONS 5
#define HID_GAMEPAD_BUTTONS 16
#define HID_GAMEPAD_AXES 6

/* The arrays hold the usages of the keys that are down, and zeros. */
typedef struct {
    uint8_t modifiers;
    uint16_t keys[6];
} HidKeyboard;

typedef struct {
    uint16_t keys[2];
} HidRemote;

typedef struct {
    uint8_t buttons;
    int x, y;       /* a position, or for a relative mouse a step */
    int wheel, pan; /* positive is up, and to the right */
} HidMouse;

typedef struct {
    bool down;
    uint8_t id;
    uint16_t x, y;
} HidContact;

enum {
    HID_HAT_UP = 1,
    HID_HAT_DOWN = 2,
    HID_HAT_LEFT = 4,
    HID_HAT_RIGHT = 8,
};

typedef struct {
    uint16_t buttons;
    uint8_t hat;
    int16_t axes[HID_GAMEPAD_AXES]; /* by evdev code */
} HidGamepad;

/* Where sources differ in the descriptor that they take. */
typedef struct {
    bool relative_mouse;
    bool screen_per_finger; /* SingleTouch is ten screens of one finger, with no feature report */
} HidStyle;

/* All of these append. */
void hid_write_descriptor(GByteArray *bytes, UibcDevice device, HidStyle style);
void hid_write_keyboard(GByteArray *bytes, const HidKeyboard *keyboard);
void hid_write_remote(GByteArray *bytes, const HidRemote *remote);
void hid_write_mouse(GByteArray *bytes, const HidMouse *mouse);
/* A contact that has been lifted is listed once more. */
void hid_write_touch(GByteArray *bytes, UibcDevice screen, const HidContact *contacts,
                     unsigned count);
/* For screen_per_finger. The contact's id says which screen. */
void hid_write_finger(GByteArray *bytes, const HidContact *contact);
/* The feature report that says how many contacts the screen has. */
void hid_write_touch_feature(GByteArray *bytes, UibcDevice screen);
void hid_write_gamepad(GByteArray *bytes, const HidGamepad *gamepad);

unsigned hid_contact_limit(UibcDevice screen);
