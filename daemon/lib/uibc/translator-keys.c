#include "lib/uibc/translator-keys.h"

#include <math.h>
#include <string.h>

#include "lib/uibc/key-codes.h"

#define FIRST_MODIFIER 0xe0

static const Route gamepad_route = {UIBC_HIDC, UIBC_JOYSTICK};
static const Route remote_route = {UIBC_HIDC, UIBC_REMOTE_CONTROL};
static const Route keyboard_route = {UIBC_HIDC, UIBC_KEYBOARD};
static const Route character_route = {UIBC_GENERIC, UIBC_KEYBOARD};

static bool is_hat(uint32_t key) {
    return key >= BTN_DPAD_UP && key <= BTN_DPAD_RIGHT;
}

const Route *keys_route(const Translator *translator, const InputEvent *event) {
    uint32_t key = event->code;
    const struct {
        const Route *route;
        bool fits;
    } choices[] = {
        {&gamepad_route, is_hat(key) || (key >= BTN_JOYSTICK && key < BTN_DIGI)},
        {&remote_route, key_consumer_usage(key) != 0},
        {&keyboard_route, key_keyboard_usage(key) != 0},
        {&character_route, event->character > 0 && event->character <= UIBC_LAST_CHARACTER},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(choices); i++) {
        const Route *route = choices[i].route;
        if (choices[i].fits && route_is_selected(translator, route->category, route->device))
            return route;
    }
    return NULL;
}

static unsigned with_bit(unsigned bits, unsigned bit, bool set) {
    return set ? bits | 1U << bit : bits & ~(1U << bit);
}

/* A key for which there is no room is ignored. */
static void set_usage(uint16_t *usages, size_t size, uint16_t usage, bool down) {
    uint16_t *room = NULL;
    for (size_t i = size; i-- > 0;) {
        if (usages[i] == usage) {
            usages[i] = down ? usage : 0;
            return;
        }
        room = usages[i] ? room : &usages[i];
    }
    if (down && room)
        *room = usage;
}

static void update_keyboard(Translator *translator, const HidKeyboard *keyboard) {
    if (keyboard->modifiers == translator->keyboard.modifiers &&
        memcmp(keyboard->keys, translator->keyboard.keys, sizeof keyboard->keys) == 0)
        return;
    translator->keyboard = *keyboard;
    hid_write_keyboard(translator->report, keyboard);
    route_send_report(translator, UIBC_KEYBOARD);
}

static void update_remote(Translator *translator, const HidRemote *remote) {
    if (memcmp(remote->keys, translator->remote.keys, sizeof remote->keys) == 0)
        return;
    translator->remote = *remote;
    hid_write_remote(translator->report, remote);
    route_send_report(translator, UIBC_REMOTE_CONTROL);
}

static void update_gamepad(Translator *translator, const HidGamepad *gamepad) {
    if (gamepad->buttons == translator->gamepad.buttons &&
        gamepad->hat == translator->gamepad.hat &&
        memcmp(gamepad->axes, translator->gamepad.axes, sizeof gamepad->axes) == 0)
        return;
    translator->gamepad = *gamepad;
    hid_write_gamepad(translator->report, gamepad);
    route_send_report(translator, UIBC_JOYSTICK);
}

static void add_to_keyboard(Translator *translator, const InputEvent *event) {
    HidKeyboard keyboard = translator->keyboard;
    uint8_t usage = key_keyboard_usage(event->code);
    if (usage >= FIRST_MODIFIER)
        keyboard.modifiers =
            (uint8_t)with_bit(keyboard.modifiers, usage - FIRST_MODIFIER, event->down);
    else
        set_usage(keyboard.keys, G_N_ELEMENTS(keyboard.keys), usage, event->down);
    update_keyboard(translator, &keyboard);
}

static void add_to_remote(Translator *translator, const InputEvent *event) {
    HidRemote remote = translator->remote;
    set_usage(remote.keys, G_N_ELEMENTS(remote.keys), key_consumer_usage(event->code), event->down);
    update_remote(translator, &remote);
}

static void add_to_gamepad(Translator *translator, const InputEvent *event) {
    HidGamepad gamepad = translator->gamepad;
    uint32_t code = event->code;
    if (event->type == INPUT_AXIS) {
        double least = code == ABS_Z || code == ABS_RZ ? 0 : -1;
        gamepad.axes[code] = (int16_t)lround(CLAMP(event->value, least, 1) * HID_RANGE);
    } else if (is_hat(code)) {
        gamepad.hat = (uint8_t)with_bit(gamepad.hat, code - BTN_DPAD_UP, event->down);
    } else {
        /* A joystick's buttons and a gamepad's are two rows of sixteen codes. */
        gamepad.buttons =
            (uint16_t)with_bit(gamepad.buttons, code % HID_GAMEPAD_BUTTONS, event->down);
    }
    update_gamepad(translator, &gamepad);
}

/* A key goes up as the character that it went down as, whatever Shift has done since. */
static void set_character(Translator *translator, uint32_t key, uint8_t character) {
    uint8_t held = translator->characters[key];
    if (!held == !character)
        return;
    translator->characters[key] = character;
    route_send_generic(translator, &(UibcMessage){.category = UIBC_GENERIC,
                                                  .type = held ? UIBC_KEY_UP : UIBC_KEY_DOWN,
                                                  .key.first = held ? held : character});
}

void keys_add(Translator *translator, const InputEvent *event) {
    if (event->type == INPUT_AXIS) {
        if (event->code < HID_GAMEPAD_AXES &&
            route_is_selected(translator, UIBC_HIDC, UIBC_JOYSTICK))
            add_to_gamepad(translator, event);
        return;
    }
    if (event->code >= KEY_CNT)
        return;
    if (key_unsided(event->code) == KEY_LEFTCTRL)
        translator->controls =
            with_bit(translator->controls, event->code == KEY_LEFTCTRL, event->down);

    const Route *route = keys_route(translator, event);
    uint8_t character = (uint8_t)event->character;
    translator->characters_left_out += event->down && event->character && !route;
    if (route == &gamepad_route)
        add_to_gamepad(translator, event);
    else if (route == &remote_route)
        add_to_remote(translator, event);
    else if (route == &keyboard_route)
        add_to_keyboard(translator, event);
    else if (!event->down)
        set_character(translator, event->code, 0);
    else if (route)
        set_character(translator, event->code,
                      translator->controls && g_ascii_isalpha(character) ? character & 0x1f
                                                                         : character);
}

void keys_release(Translator *translator) {
    update_keyboard(translator, &(HidKeyboard){0});
    update_remote(translator, &(HidRemote){0});
    update_gamepad(translator, &(HidGamepad){0});
    for (uint32_t key = 0; key < KEY_CNT; key++)
        set_character(translator, key, 0);
    translator->controls = 0;
}

void keys_repeat(Translator *translator, unsigned devices) {
    if (devices & UIBC_BIT(UIBC_KEYBOARD)) {
        hid_write_keyboard(translator->report, &translator->keyboard);
        route_send_report(translator, UIBC_KEYBOARD);
    }
    if (devices & UIBC_BIT(UIBC_REMOTE_CONTROL)) {
        hid_write_remote(translator->report, &translator->remote);
        route_send_report(translator, UIBC_REMOTE_CONTROL);
    }
    if (devices & UIBC_BIT(UIBC_JOYSTICK)) {
        hid_write_gamepad(translator->report, &translator->gamepad);
        route_send_report(translator, UIBC_JOYSTICK);
    }
}
